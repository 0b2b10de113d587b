import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Api, useApi } from "../api/client.js";
import { type Loaded, useLoaded, useRepeated } from "../api/loading.js";
import { type Conversation, isWorking, NOTHING_SAID, withEvent } from "./conversation.js";
import type { Assistant, Message, Run, RunStep } from "./types.js";

const POLL_MS = 1500;

export interface ChatState {
  conversation: Loaded<Conversation>;
  /** The run that has not ended, if there is one. */
  active?: Run;
  /** Resolves once the message is stored. */
  send(text: string, files: File[]): Promise<void>;
  /** These two resolve once the run is under way. */
  startRun(): Promise<void>;
  answer(run: Run, outputs: { tool_call_id: string; output: string }[]): Promise<void>;
  cancel(run: Run): Promise<void>;
}

/** The steps of a run that had ended in `earlier` are not read again. */
async function read(api: Api, threadId: string, earlier: Conversation): Promise<Conversation> {
  const path = `/threads/${threadId}`;
  const runs = await api.all<Run>(`${path}/runs`);
  const steps = await Promise.all(
    runs.map(({ id }) =>
      earlier.runs.some((run) => run.id === id && run.completed_at)
        ? earlier.steps.filter(({ run_id }) => run_id === id)
        : api.all<RunStep>(`${path}/runs/${id}/steps`),
    ),
  );
  return { runs, steps: steps.flat(), messages: await api.all<Message>(`${path}/messages`) };
}

/** One chat. Without `given`, its thread is made with the first message and reported to `onStarted`. */
export function useChat(assistant: Assistant, given: string | undefined, onStarted: (id: string) => void): ChatState {
  const api = useApi();
  const threadId = useRef(given);
  const [conversation, setConversation] = useState(NOTHING_SAID);
  const [streams, setStreams] = useState(0);
  const current = useRef(conversation);
  const leaving = useMemo(() => new AbortController(), []);
  useEffect(() => () => leaving.abort(), []);

  const update = (next: Conversation): void => {
    current.current = next;
    setConversation(next);
  };
  const stored = useLoaded(async () => {
    const before = current.current;
    const fresh = threadId.current ? await read(api, threadId.current, before) : before;
    // What a stream has said meanwhile is newer.
    if (current.current === before) update(fresh);
    return true;
  }, []);
  const last = conversation.runs.at(-1);
  const active = isWorking(last) || last?.status === "requires_action" ? last : undefined;
  // After a reload or a broken stream. A run that waits for an answer may expire.
  useRepeated(stored.reload, active && streams === 0 ? POLL_MS * (isWorking(active) ? 1 : 10) : undefined);

  const follow = (path: string, body: object): Promise<void> =>
    new Promise((resolve, reject) => {
      const listen = async (): Promise<void> => {
        for await (const event of api.stream(`/threads/${threadId.current}${path}`, body, leaving.signal)) {
          update(withEvent(current.current, event));
          resolve();
        }
      };
      setStreams((count) => count + 1);
      void listen()
        .then(resolve, reject)
        .then(() => setStreams((count) => count - 1));
    });

  return {
    conversation: { ...stored, data: stored.data ? conversation : undefined },
    active,
    async send(content, files) {
      const tools = assistant.tools.filter(({ type }) => type !== "function").map(({ type }) => ({ type }));
      const attachments = [];
      for (const file of files) attachments.push({ file_id: await api.uploadOnce(file), tools });
      threadId.current ??= (await api.post<{ id: string }>("/threads")).id;
      const data = await api.post(`/threads/${threadId.current}/messages`, { role: "user", content, attachments });
      update(withEvent(current.current, { event: "thread.message.created", data }));
      if (!given) onStarted(threadId.current);
    },
    startRun() {
      const metadata = { follows_message: current.current.messages.at(-1)?.id };
      return follow("/runs", { assistant_id: assistant.id, metadata });
    },
    answer: (run, tool_outputs) => follow(`/runs/${run.id}/submit_tool_outputs`, { tool_outputs }),
    async cancel(run) {
      await api.post(`/threads/${run.thread_id}/runs/${run.id}/cancel`);
      if (streams === 0) await stored.reload();
    },
  };
}
