import { type ComponentChildren, createContext } from "preact";
import { useCallback, useContext, useErrorBoundary, useState } from "preact/hooks";
import { messageOf } from "../../errors.js";
import { IconButton } from "./button.js";
import { Failure, Notice } from "./states.js";

const SHOWN = 3;
const Report = createContext<(error: unknown) => void>(() => {});

/** For `catch`: shows the failure of an action that has no place of its own on the page. */
export function useReport(): (error: unknown) => void {
  return useContext(Report);
}

export function Toasts({ children }: { children: ComponentChildren }) {
  const [messages, setMessages] = useState<string[]>([]);
  const [crash, retry] = useErrorBoundary(reportError);
  const report = useCallback((error: unknown) => {
    setMessages((before) => [...new Set([...before, messageOf(error)])].slice(-SHOWN));
  }, []);
  return (
    <Report.Provider value={report}>
      {crash ? <Failure message={`This view could not be drawn: ${messageOf(crash)}`} onRetry={retry} /> : children}
      <div class="toasts">
        {messages.map((message) => {
          const dismiss = (): void => setMessages(messages.filter((other) => other !== message));
          return (
            <Notice key={message} tone="bad" action={<IconButton icon="close" label="Dismiss" onClick={dismiss} />}>
              {message}
            </Notice>
          );
        })}
      </div>
    </Report.Provider>
  );
}
