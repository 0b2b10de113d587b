import { ifMissing, useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import type { List } from "../api/types.js";
import { linkTo } from "../route.js";
import { formatAge } from "../ui/format.js";
import { PaneLink } from "../ui/panes.js";
import { Await } from "../ui/states.js";
import type { Message } from "./types.js";

const KEPT = 20;

// In the API a thread belongs to no assistant, so this browser remembers which chats it began with each.
function chatsOf(assistantId: string): string[] {
  return JSON.parse(localStorage.getItem(`threadbox.chats.${assistantId}`) ?? "[]");
}

export function rememberChat(assistantId: string, threadId: string): void {
  const ids = [threadId, ...chatsOf(assistantId)].slice(0, KEPT);
  localStorage.setItem(`threadbox.chats.${assistantId}`, JSON.stringify(ids));
}

export function ChatList({
  assistantId,
  threadId,
  onPick,
}: {
  assistantId: string;
  threadId?: string;
  onPick(): void;
}) {
  const api = useApi();
  const ids = chatsOf(assistantId);
  const opening = (id: string) =>
    api.get<List<Message>>(`/threads/${id}/messages?order=asc&limit=1`).then(({ data }) => data, ifMissing([]));
  const openings = useLoaded(async () => (await Promise.all(ids.map(opening))).flat(), [ids.join()]);
  if (ids.length === 0) return null;
  return (
    <>
      <h3>Recent chats</h3>
      <Await value={openings}>
        {(messages) =>
          messages.map(({ thread_id, created_at, content: [first] }) => (
            <PaneLink
              key={thread_id}
              href={linkTo("playground", assistantId, thread_id)}
              title={first?.type === "text" ? first.text.value.slice(0, 200) : thread_id}
              detail={formatAge(created_at)}
              isCurrent={thread_id === threadId}
              onClick={onPick}
            />
          ))
        }
      </Await>
    </>
  );
}
