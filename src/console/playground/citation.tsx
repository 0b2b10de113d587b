import { useState } from "preact/hooks";
import { useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import { Button } from "../ui/button.js";
import { Dialog } from "../ui/dialog.js";
import { FileChip, useFile } from "../ui/files.js";
import { Await } from "../ui/states.js";
import { readSource } from "./passages.js";
import type { Message, RunStep } from "./types.js";

interface Props {
  fileId: string;
  message: Message;
  /** The steps of the chat, as far as the run that cited it. */
  steps: RunStep[];
}

function captionOf(isWhole: boolean, texts: string[]): string {
  if (texts.length === 0) return "This file is no longer among those that the assistant searches.";
  return isWhole ? "This file is short, so the model was given all of it:" : "What the search found in this file:";
}

function Source({ fileId, message, steps, onClose }: Props & { onClose(): void }) {
  const api = useApi();
  const file = useFile(fileId);
  const found = useLoaded(() => readSource(api, fileId, message, steps), []);
  return (
    <Dialog title={`Source: ${file.name}`} onClose={onClose}>
      {(close) => (
        <div class="form">
          <Await value={found}>
            {({ isWhole, texts }) => (
              <>
                <p class="muted">{captionOf(isWhole, texts)}</p>
                {texts.map((text) => (
                  <blockquote key={text} class="passage">
                    {text}
                  </blockquote>
                ))}
              </>
            )}
          </Await>
          <div class="form-actions">
            <FileChip id={fileId} {...file} />
            <Button onClick={close}>Close</Button>
          </div>
        </div>
      )}
    </Dialog>
  );
}

export function Citation({ number, ...source }: Props & { number: number }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class="citation" aria-label={`Source ${number}`} onClick={() => setOpen(true)}>
        {number}
      </button>
      {isOpen && <Source {...source} onClose={() => setOpen(false)} />}
    </>
  );
}
