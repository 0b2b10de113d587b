import { useApi } from "../api/client.js";
import { useLoaded, useRepeated } from "../api/loading.js";
import type { List } from "../api/types.js";
import { useFile } from "../ui/files.js";
import { Busy, Notice } from "../ui/states.js";
import { storeOf } from "./draft.js";
import type { Assistant, VectorStore, VectorStoreFile } from "./types.js";

const POLL_MS = 1500;
const SHOWN_FAILURES = 5;

function Unreadable({ id, last_error }: VectorStoreFile) {
  return (
    <Notice tone="warn">
      <b>{useFile(id).name}</b> cannot be searched. {last_error?.message}
    </Notice>
  );
}

/** Which of an assistant's documents are still being read, and which could not be. */
export function SearchStatus({ assistant }: { assistant: Assistant }) {
  const api = useApi();
  const { data, reload } = useLoaded(async () => {
    const store = storeOf(assistant);
    if (!store || !assistant.tools.some(({ type }) => type === "file_search")) return undefined;
    const { file_counts } = await api.get<VectorStore>(`/vector_stores/${store}`);
    const failures = `/vector_stores/${store}/files?filter=failed&limit=${SHOWN_FAILURES}`;
    return { unread: file_counts.in_progress, failed: (await api.get<List<VectorStoreFile>>(failures)).data };
  }, [assistant]);
  const { unread = 0, failed = [] } = data ?? {};
  useRepeated(reload, unread > 0 ? POLL_MS : undefined);
  return (
    <>
      {unread > 0 && <Busy>Reading {unread === 1 ? "1 document" : `${unread} documents`}</Busy>}
      {failed.map((file) => (
        <Unreadable key={file.id} {...file} />
      ))}
    </>
  );
}
