import { useState } from "preact/hooks";
import type { Limits, WorkspaceFile } from "../api/types.js";
import { Button, IconButton } from "../ui/button.js";
import { FilePicker, useDownload } from "../ui/files.js";
import { baseName, formatSize, workspaceName } from "../ui/format.js";
import { Icon } from "../ui/icon.js";
import { Meter } from "../ui/meter.js";
import { type Drawer, Pane } from "../ui/panes.js";
import { Await } from "../ui/states.js";
import { isTable } from "./starter.js";
import type { Workspace } from "./workspace.js";

const PAGE = 200;

interface FolderProps {
  files: WorkspaceFile[];
  /** Its path, with a slash at the end. */
  prefix: string;
  onChart(file: WorkspaceFile): void;
}

function FileRow({ file, onChart }: Pick<FolderProps, "onChart"> & { file: WorkspaceFile }) {
  const download = useDownload();
  const { id, path, bytes } = file;
  const name = workspaceName(path);
  return (
    <li class="file">
      <button
        type="button"
        class="file-name"
        disabled={!id}
        aria-label={`Download ${name}`}
        title={id ? `Download ${name}` : "Its File was deleted. Cells can still read it."}
        onClick={() => id && download(id, path)}
      >
        <Icon name="file" />
        <Icon name="download" />
        <span class="clip grow">{baseName(path)}</span>
        <span class="muted small">{formatSize(bytes)}</span>
      </button>
      {isTable(file) && <IconButton icon="chart" label={`Chart ${name}`} onClick={() => onChart(file)} />}
    </li>
  );
}

function Subfolder({ name, ...folder }: FolderProps & { name: string }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <li>
      <button type="button" class="file-name" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <Icon name="folder" />
        <span class="clip grow">{name}</span>
        <Icon name="chevron" />
      </button>
      {isOpen && <Folder {...folder} />}
    </li>
  );
}

function Folder({ files, prefix, onChart }: FolderProps) {
  const [shown, setShown] = useState(PAGE);
  const folders = new Map<string, WorkspaceFile[]>();
  const plain: WorkspaceFile[] = [];
  for (const file of files) {
    const [name = "", ...deeper] = file.path.slice(prefix.length).split("/");
    if (deeper.length > 0 && !folders.has(name)) folders.set(name, []);
    (deeper.length > 0 ? folders.get(name) : plain)?.push(file);
  }
  const rows = [
    ...[...folders].map(([name, inside]) => (
      <Subfolder key={name} name={name} files={inside} prefix={`${prefix}${name}/`} onChart={onChart} />
    )),
    ...plain.map((file) => <FileRow key={file.path} file={file} onChart={onChart} />),
  ];
  return (
    <ul class="files">
      {rows.slice(0, shown)}
      {rows.length > shown && (
        <li>
          <Button kind="quiet" onClick={() => setShown(shown + PAGE)}>
            Show more
          </Button>
        </li>
      )}
    </ul>
  );
}

interface Props extends Drawer, Pick<FolderProps, "onChart"> {
  files: Workspace["files"];
  limits?: Limits;
  onFiles(files: File[]): void;
}

export function FileList({ files, limits, onFiles, onChart, ...drawer }: Props) {
  const used = files.data?.reduce((sum, { bytes }) => sum + bytes, 0);
  return (
    <Pane title="/mnt/data" side="right" action={<FilePicker onFiles={onFiles}>Add</FilePicker>} {...drawer}>
      <Await value={files}>
        {(data) =>
          data.length > 0 ? (
            <Folder files={data} prefix="/mnt/data/" onChart={onChart} />
          ) : (
            <p class="hint">Files that you drop here, and files that your code writes, stay with this thread.</p>
          )
        }
      </Await>
      {limits && used !== undefined && (
        <footer>
          <span class="muted small" aria-hidden="true">
            Storage
          </span>
          <Meter label="Storage" used={used} limit={limits.storage_bytes} format={formatSize} />
        </footer>
      )}
    </Pane>
  );
}
