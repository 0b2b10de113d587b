import PQueue from "p-queue";
import { useMemo, useState } from "preact/hooks";
import { ifMissing, useApi } from "../api/client.js";
import { type Loaded, useLoaded } from "../api/loading.js";
import type { List, WorkspaceFile } from "../api/types.js";
import { useReport } from "../ui/toasts.js";

export interface Upload {
  file: File;
  fraction: number;
}

export interface Workspace {
  files: Loaded<WorkspaceFile[]>;
  uploads: Upload[];
  /** Puts files into /mnt/data, and resolves to those that arrived. */
  add(files: File[]): Promise<WorkspaceFile[]>;
}

export function useWorkspace(threadId: string): Workspace {
  const api = useApi();
  const report = useReport();
  const path = `/threads/${threadId}/files`;
  const [uploads, setUploads] = useState<Upload[]>([]);
  const queue = useMemo(() => new PQueue({ concurrency: 1 }), []);
  const files = useLoaded(() => api.get<List<WorkspaceFile>>(path).then(({ data }) => data, ifMissing([])), []);

  const send = async (file: File): Promise<WorkspaceFile[]> => {
    try {
      const { id } = await api.upload(file, (fraction) =>
        setUploads((before) => before.map((upload) => (upload.file === file ? { file, fraction } : upload))),
      );
      const { data } = await api.post<List<WorkspaceFile>>(path, { file_ids: [id] }).catch(async (error) => {
        // Nothing else would ever use it, and it counts toward the tenant's storage.
        await api.delete(`/files/${id}`).catch(() => {});
        throw error;
      });
      await files.reload();
      return data.filter((entry) => entry.id === id);
    } catch (error) {
      report(error);
      return [];
    } finally {
      setUploads((before) => before.filter((upload) => upload.file !== file));
    }
  };

  const add = async (added: File[]): Promise<WorkspaceFile[]> => {
    setUploads((before) => [...before, ...added.map((file) => ({ file, fraction: 0 }))]);
    // One at a time, which leaves connections free for cells.
    const sent = added.map((file) => queue.add(() => send(file)));
    return (await Promise.all(sent)).flat();
  };
  return { files, uploads, add };
}
