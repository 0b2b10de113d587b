import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import type { FileObject } from "../api/types.js";
import { Button, IconButton } from "./button.js";
import { baseName, formatSize } from "./format.js";
import { Icon } from "./icon.js";
import { useReport } from "./toasts.js";

const SAVE_WINDOW_MS = 60_000;

/** Has the browser save `content`. Whatever it holds, it is never typed as something that a browser would run. */
export function save(content: BlobPart, name: string): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), SAVE_WINDOW_MS);
}

/** A plain link cannot carry the key. Without `path`, the name is asked for. */
export function useDownload(): (fileId: string, path?: string) => void {
  const api = useApi();
  const report = useReport();
  const download = async (fileId: string, path?: string): Promise<void> => {
    const name = baseName(path ?? (await api.get<FileObject>(`/files/${fileId}`)).filename);
    save(await (await api.content(fileId)).blob(), name);
  };
  return (fileId, path) => void download(fileId, path).catch(report);
}

export function useFile(fileId: string): { name: string; bytes?: number } {
  const api = useApi();
  const { data, error } = useLoaded(() => api.get<FileObject>(`/files/${fileId}`), [fileId]);
  return { name: data ? baseName(data.filename) : error ? fileId : "…", bytes: data?.bytes };
}

export function FileChip({ id, name, bytes }: { id: string; name: string; bytes?: number }) {
  const download = useDownload();
  return (
    <button type="button" class="chip" aria-label={`Download ${name}`} onClick={() => download(id, name)}>
      <Icon name="download" />
      <span class="clip">{name}</span>
      {bytes !== undefined && <span class="muted">{formatSize(bytes)}</span>}
    </button>
  );
}

export function StoredFileChip({ id }: { id: string }) {
  return <FileChip id={id} {...useFile(id)} />;
}

export function RemovableChip({ name, onRemove }: { name: string; onRemove(): void }) {
  return (
    <span class="chip">
      <Icon name="file" />
      <span class="clip">{name}</span>
      <IconButton icon="close" label={`Remove ${name}`} onClick={onRemove} />
    </span>
  );
}

interface Receiver {
  onFiles(files: File[]): void;
  children: ComponentChildren;
}

export function FilePicker({ onFiles, kind, children }: Receiver & { kind?: string }) {
  const input = useRef<HTMLInputElement>(null);
  const take = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    onFiles([...(currentTarget.files ?? [])]);
    currentTarget.value = "";
  };
  return (
    <>
      <Button icon="upload" kind={kind} onClick={() => input.current?.click()}>
        {children}
      </Button>
      <input ref={input} type="file" multiple hidden onChange={take} />
    </>
  );
}

/** Takes files that are dropped anywhere on the page, and shows `children` while some hover over it. */
export function DropTarget({ onFiles, children }: Receiver) {
  const [depth, setDepth] = useState(0);
  const receive = useRef(onFiles);
  receive.current = onFiles;
  useLayoutEffect(() => {
    const listening = new AbortController();
    const on = (type: "dragenter" | "dragleave" | "dragover" | "drop", act?: (files: FileList) => void): void => {
      const handle = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        // Or the editor would paste the file's text.
        event.stopPropagation();
        if (!document.querySelector("dialog[open]")) act?.(event.dataTransfer.files);
      };
      addEventListener(type, handle, { capture: true, signal: listening.signal });
    };
    on("dragenter", () => setDepth((before) => before + 1));
    on("dragleave", () => setDepth((before) => Math.max(before - 1, 0)));
    on("dragover");
    on("drop", (files) => {
      setDepth(0);
      receive.current([...files]);
    });
    return () => listening.abort();
  }, []);
  if (depth === 0) return null;
  return (
    <div class="drop-target">
      <Icon name="upload" />
      {children}
    </div>
  );
}
