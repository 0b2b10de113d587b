import { useRef, useState } from "preact/hooks";
import { ifMissing, useApi } from "../api/client.js";
import { useLoaded, useRepeated } from "../api/loading.js";
import type { Limits, Sandbox, SandboxList, WorkspaceFile } from "../api/types.js";
import { linkTo } from "../route.js";
import { Button } from "../ui/button.js";
import { DropTarget } from "../ui/files.js";
import { workspaceName } from "../ui/format.js";
import { Feed } from "../ui/panes.js";
import { Await, Notice } from "../ui/states.js";
import { useReport } from "../ui/toasts.js";
import { type CellActions, PendingCell, StepCell } from "./cell.js";
import { useCells } from "./cells.js";
import { Composer, type ComposerHandle } from "./composer.js";
import { FileList } from "./file-list.js";
import { isTable, starterFor } from "./starter.js";
import { Toolbar } from "./toolbar.js";
import { Welcome } from "./welcome.js";
import { useWorkspace } from "./workspace.js";

export const LAST_THREAD = "threadbox.thread";
const STATE_POLL_MS = 15_000;

/** A starter cell: in the editor already, or held back because something was being written there. */
interface Offer {
  name: string;
  code: string;
  isInEditor: boolean;
}

function useSandbox(id: string) {
  const api = useApi();
  const sandbox = useLoaded<{ limits: Limits; state?: Sandbox["state"] }>(async () => {
    const own = await api.get<Sandbox>(`/threads/${id}/sandbox`).catch(ifMissing(undefined));
    return own ?? api.get<SandboxList>("/sandboxes");
  }, []);
  // An idle sandbox is frozen, and later removed.
  useRepeated(sandbox.reload, sandbox.data?.state && STATE_POLL_MS);
  return sandbox;
}

export function Notebook({ id, onChange, onOpenList }: { id: string; onChange(): void; onOpenList(): void }) {
  const api = useApi();
  const report = useReport();
  const composer = useRef<ComposerHandle>(null);
  const [offer, setOffer] = useState<Offer>();
  const [areFilesOpen, setFilesOpen] = useState(false);
  const [pin, setPin] = useState({});
  const sandbox = useSandbox(id);
  const workspace = useWorkspace(id);
  const refresh = (): void => {
    void sandbox.reload();
    void workspace.files.reload();
    onChange();
  };
  const cells = useCells(id, refresh);
  const limits = sandbox.data?.limits;

  const actions: CellActions = {
    onRun(cell) {
      setOffer(undefined);
      setPin({});
      cells.run(cell);
    },
    onEdit(cell) {
      setOffer(undefined);
      setPin({});
      composer.current?.fill(cell);
    },
    onStop: (waiting) => cells.stop(waiting).catch(report),
  };
  const accept = ({ name, code }: Omit<Offer, "isInEditor">): void => {
    actions.onEdit({ code, language: "python" });
    setOffer({ name, code, isInEditor: true });
  };
  const offerStarter = async ({ id: fileId, path }: WorkspaceFile): Promise<void> => {
    setFilesOpen(false);
    const starter = { name: workspaceName(path), code: await starterFor(path, () => api.content(fileId as string)) };
    if (composer.current?.isBlank()) return accept(starter);
    setOffer({ ...starter, isInEditor: false });
    setPin({});
  };
  const addFiles = async (files: File[]): Promise<void> => {
    const table = (await workspace.add(files)).find(isTable);
    refresh();
    if (table) await offerStarter(table).catch(report);
  };
  const leave = (): void => {
    sessionStorage.removeItem(LAST_THREAD);
    onChange();
    location.replace(linkTo("notebook"));
  };

  const isUntouched = cells.pending.length + workspace.uploads.length === 0 && !offer;
  return (
    <>
      <main class="stage" tabIndex={-1}>
        <Toolbar
          id={id}
          state={cells.isBusy ? "running" : sandbox.data?.state}
          onOpen={(pane) => (pane === "threads" ? onOpenList() : setFilesOpen(true))}
          onRestarted={refresh}
          onDeleted={leave}
        />
        <Feed pin={pin}>
          {cells.showEarlier && <Button onClick={() => cells.showEarlier?.().catch(report)}>Show earlier cells</Button>}
          <Await value={cells.steps}>
            {(steps) =>
              steps.length === 0 && isUntouched ? (
                <Welcome onFiles={addFiles} onExample={(code) => actions.onRun({ code, language: "python" })} />
              ) : (
                steps.map((step) => <StepCell key={step.id} step={step} limits={limits} actions={actions} />)
              )
            }
          </Await>
          {cells.pending.map((cell) => (
            <PendingCell key={cell} cell={cell} actions={actions} onDismiss={() => cells.dismiss(cell)} />
          ))}
          {workspace.uploads.map(({ file, fraction }) => (
            <Notice key={file} tone="plain" icon="upload" action={<progress value={fraction} aria-label="Sent" />}>
              Adding <b>{file.name}</b>
            </Notice>
          ))}
          <Composer threadId={id} handle={composer} onRun={actions.onRun} />
          {offer && (
            <Notice
              tone="good"
              icon="chart"
              action={!offer.isInEditor && <Button onClick={() => accept(offer)}>Use starter cell</Button>}
            >
              A starter cell charts <b>{offer.name}</b> and saves a summary.{" "}
              {offer.isInEditor ? "Run it as it is, or edit it first." : "It takes the place of what is in the editor."}
            </Notice>
          )}
        </Feed>
      </main>
      <FileList
        files={workspace.files}
        limits={limits}
        onFiles={addFiles}
        onChart={(file) => offerStarter(file).catch(report)}
        isOpen={areFilesOpen}
        onClose={() => setFilesOpen(false)}
      />
      <DropTarget onFiles={addFiles}>Drop to add to /mnt/data</DropTarget>
    </>
  );
}
