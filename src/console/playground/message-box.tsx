import { useEffect, useRef, useState } from "preact/hooks";
import { Button } from "../ui/button.js";
import { DropTarget, FilePicker, RemovableChip } from "../ui/files.js";
import { useReport } from "../ui/toasts.js";

interface Props {
  canSend: boolean;
  takesFiles: boolean;
  /** If this fails, what was typed stays. */
  onSend(text: string, files: File[]): Promise<void>;
  /** Given while a run is active. */
  onStop?(): void;
}

export function MessageBox({ canSend, takesFiles, onSend, onStop }: Props) {
  const report = useReport();
  const input = useRef<HTMLTextAreaElement>(null);
  const [text, setText] = useState("");
  const [files, setFiles] = useState<File[]>([]);
  const [isSending, setSending] = useState(false);
  const isReady = canSend && !onStop && !isSending && text.trim() !== "";
  useEffect(() => input.current?.focus(), []);

  const attach = (added: File[]): void => {
    if (takesFiles) setFiles([...files, ...added]);
    else report("To read files, this assistant needs the code interpreter or file search. Edit it to turn one on.");
  };
  const clear = (): void => {
    setText("");
    setFiles([]);
  };
  const send = async (): Promise<void> => {
    if (!isReady) return;
    setSending(true);
    input.current?.focus();
    await onSend(text, files).then(clear, report);
    setSending(false);
  };
  const sendOnEnter = (event: KeyboardEvent): void => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    void send();
  };

  return (
    <div class="message-box">
      <div class="composer card">
        {files.length > 0 && (
          <div class="row">
            {files.map((file) => (
              <RemovableChip key={file} name={file.name} onRemove={() => setFiles(files.filter((f) => f !== file))} />
            ))}
          </div>
        )}
        <textarea
          ref={input}
          rows={2}
          aria-label="Message"
          placeholder="Ask the assistant"
          readOnly={isSending}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
          onKeyDown={sendOnEnter}
        />
        <footer>
          {takesFiles && <FilePicker onFiles={attach}>Attach</FilePicker>}
          <span class="grow" />
          <span class="keys">
            <kbd>Enter</kbd> sends
          </span>
          {onStop ? (
            <Button icon="stop" onClick={onStop}>
              Stop
            </Button>
          ) : (
            <Button kind="primary" icon="send" disabled={!isReady} onClick={send}>
              {isSending ? "Sending" : "Send"}
            </Button>
          )}
        </footer>
      </div>
      <DropTarget onFiles={attach}>Drop to attach to your message</DropTarget>
    </div>
  );
}
