import { useState } from "preact/hooks";
import { messageOf } from "../../errors.js";
import { Feed } from "../ui/panes.js";
import { Await, Empty, Failure } from "../ui/states.js";
import { useReport } from "../ui/toasts.js";
import { useChat } from "./chat-state.js";
import { turnsOf } from "./conversation.js";
import { MessageTurn } from "./message.js";
import { MessageBox } from "./message-box.js";
import { NoModel } from "./models.js";
import { RunTurn } from "./run.js";
import { SearchStatus } from "./search-status.js";
import type { Assistant } from "./types.js";

interface Props {
  assistant: Assistant;
  threadId?: string;
  hasModel: boolean;
  onStarted(threadId: string): void;
}

export function Chat({ assistant, threadId, hasModel, onStarted }: Props) {
  const report = useReport();
  const chat = useChat(assistant, threadId, onStarted);
  const [refusal, setRefusal] = useState<string>();
  const [pin, setPin] = useState({});
  const { active } = chat;

  const startRun = (): Promise<void> => {
    setRefusal(undefined);
    setPin({});
    return chat.startRun().catch((error) => setRefusal(messageOf(error)));
  };
  return (
    <>
      <Feed pin={pin}>
        <SearchStatus assistant={assistant} />
        <Await value={chat.conversation}>
          {(conversation) => (
            <>
              {hasModel && conversation.messages.length === 0 && (
                <Empty icon="playground" title={`Chat with ${assistant.name || "this assistant"}`}>
                  <p>Each step that it takes is listed in the chat. Open one to see its code and output.</p>
                </Empty>
              )}
              {turnsOf(conversation).map((turn, at, { length }) =>
                turn.object === "thread.run" ? (
                  <RunTurn
                    key={turn.id}
                    run={turn}
                    conversation={conversation}
                    answer={chat.answer}
                    onRetry={at === length - 1 && !refusal ? startRun : undefined}
                  />
                ) : (
                  <MessageTurn key={turn.id} message={turn} />
                ),
              )}
            </>
          )}
        </Await>
        {refusal && <Failure message={refusal} onRetry={startRun} />}
        {!hasModel && <NoModel />}
      </Feed>
      <MessageBox
        canSend={hasModel && chat.conversation.data !== undefined}
        takesFiles={assistant.tools.some(({ type }) => type !== "function")}
        onSend={(text, files) => chat.send(text, files).then(startRun)}
        onStop={active && (() => chat.cancel(active).catch(report))}
      />
    </>
  );
}
