import { useState } from "preact/hooks";
import { ifMissing, useApi } from "../api/client.js";
import type { Sandbox, Step } from "../api/types.js";
import { Button, IconButton } from "../ui/button.js";
import { FormDialog } from "../ui/dialog.js";
import { save } from "../ui/files.js";
import { SandboxState } from "../ui/sandbox-state.js";
import { useReport } from "../ui/toasts.js";
import { toIpynb } from "./ipynb.js";

interface Props {
  id: string;
  /** Undefined until the thread has a cell or a file. */
  state?: Sandbox["state"];
  onOpen(pane: "threads" | "files"): void;
  onRestarted(): void;
  onDeleted(): void;
}

export function Toolbar({ id, state, onOpen, onRestarted, onDeleted }: Props) {
  const api = useApi();
  const report = useReport();
  const [asking, setAsking] = useState<"restart" | "delete">();
  const onClose = (): void => setAsking(undefined);

  const readImage = (fileId: string) =>
    api.content(fileId).then(async (response) => new Uint8Array(await response.arrayBuffer()), ifMissing(undefined));
  const exportThread = async (): Promise<void> =>
    save(await toIpynb(await api.all<Step>(`/threads/${id}/executions`), readImage), `${id}.ipynb`);
  const restart = () => api.delete(`/threads/${id}/sandbox`).then(onRestarted);
  const remove = () => api.delete(`/threads/${id}`).then(onDeleted);

  return (
    <header class="toolbar">
      <IconButton icon="menu" kind="pane-toggle left" label="Show threads" onClick={() => onOpen("threads")} />
      <h1 class="clip">{id}</h1>
      {state && <SandboxState state={state} />}
      <span class="grow" />
      <Button icon="download" kind="shrinks" disabled={!state} onClick={() => exportThread().catch(report)}>
        <span>Export .ipynb</span>
      </Button>
      <IconButton icon="restart" label="Restart Python" disabled={!state} onClick={() => setAsking("restart")} />
      <IconButton icon="trash" label="Delete thread" disabled={!state} onClick={() => setAsking("delete")} />
      <IconButton icon="folder" kind="pane-toggle right" label="Show files" onClick={() => onOpen("files")} />
      {asking === "restart" && (
        <FormDialog title="Restart Python?" action="Restart" onSubmit={restart} onClose={onClose}>
          <p>The variables are dropped, and a running cell is stopped. Files and past cells stay.</p>
        </FormDialog>
      )}
      {asking === "delete" && (
        <FormDialog title="Delete this thread?" action="Delete" isDestructive onSubmit={remove} onClose={onClose}>
          <p>
            The cells and variables of <b>{id}</b>, and the files that its code wrote, are removed for good.
          </p>
        </FormDialog>
      )}
    </header>
  );
}
