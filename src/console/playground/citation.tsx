import { useState } from "preact/hooks";
import { useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import { Button } from "../ui/button.js";
import { Dialog } from "../ui/dialog.js";
import { FileChip, useFile } from "../ui/files.js";
import { Await } from "../ui/states.js";
import { readPassages } from "./passages.js";
import type { RunStep } from "./types.js";

interface Props {
  fileId: string;
  /** The steps of the run that cited it. */
  steps: RunStep[];
}

function Source({ fileId, steps, onClose }: Props & { onClose(): void }) {
  const api = useApi();
  const file = useFile(fileId);
  const found = useLoaded(async () => {
    const passages = (await readPassages(api, steps)).filter((passage) => passage.fileId === fileId);
    return [...new Set(passages.map(({ text }) => text))];
  }, []);
  return (
    <Dialog title={`Source: ${file.name}`} onClose={onClose}>
      {(close) => (
        <div class="form">
          <Await value={found}>
            {(texts) => (
              <>
                <p class="muted">
                  {texts.length > 0
                    ? "What the search found in this file:"
                    : "The model had this file without a search."}
                </p>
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
