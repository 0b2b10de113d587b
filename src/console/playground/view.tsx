import { useRef, useState } from "preact/hooks";
import { useApi } from "../api/client.js";
import { useLoaded, usePaged } from "../api/loading.js";
import { linkTo } from "../route.js";
import { Button, IconButton } from "../ui/button.js";
import { FormDialog } from "../ui/dialog.js";
import { PagedList, Pane, PaneLink } from "../ui/panes.js";
import { Await, Empty, Notice, Skeleton } from "../ui/states.js";
import { useReport } from "../ui/toasts.js";
import { AssistantForm } from "./assistant-form.js";
import { Chat } from "./chat.js";
import { ChatList, rememberChat } from "./chat-list.js";
import { type Draft, draftOf } from "./draft.js";
import { NoModel, useModels } from "./models.js";
import type { Assistant } from "./types.js";

const TOOL_NAMES = { code_interpreter: "code", file_search: "search", function: "functions" };

function toolsOf({ tools }: Assistant): string {
  return [...new Set(tools.map(({ type }) => TOOL_NAMES[type]))].join(", ") || "no tools";
}

/** A key for the chat in view. It stays the same when a new chat gets its thread, so its stream goes on. */
function useChatKey(assistantId: string | undefined, threadId: string | undefined) {
  const chat = useRef({ assistantId, threadId, started: threadId, key: 0 }).current;
  const hasMoved = chat.assistantId !== assistantId || (chat.threadId !== threadId && threadId !== chat.started);
  Object.assign(chat, { assistantId, threadId }, hasMoved && { key: chat.key + 1, started: threadId });
  return { key: chat.key, keepFor: (started: string) => Object.assign(chat, { started }) };
}

export function PlaygroundView({ ids: [assistantId, threadId] }: { ids: string[] }) {
  const api = useApi();
  const report = useReport();
  const models = useModels();
  const { hasModel = true, names = [], fault } = models ?? {};
  const assistants = usePaged<Assistant>("/assistants", 50);
  const chosen = useLoaded(
    async () => (assistantId ? api.get<Assistant>(`/assistants/${assistantId}`) : null),
    [assistantId],
  );
  const assistant = chosen.data && chosen.data.id === assistantId ? chosen.data : undefined;
  const chat = useChatKey(assistantId, threadId);
  const [form, setForm] = useState<{ first: Draft; assistant?: Assistant }>();
  const [isDeleting, setDeleting] = useState(false);
  const [isListOpen, setListOpen] = useState(false);
  const closeList = (): void => setListOpen(false);

  const edit = (existing?: Assistant) =>
    draftOf(api, existing).then((first) => setForm({ first, assistant: existing }), report);
  const saved = ({ id }: Assistant): void => {
    closeList();
    void assistants.reload();
    if (id === assistantId) void chosen.reload();
    else location.assign(linkTo("playground", id));
  };
  const remove = async (): Promise<void> => {
    await api.delete(`/assistants/${assistantId}`);
    await assistants.reload();
    location.replace(linkTo("playground"));
  };
  const started = (id: string): void => {
    chat.keepFor(id);
    rememberChat(assistantId as string, id);
    if (location.hash === linkTo("playground", assistantId as string)) location.replace(`${location.hash}/${id}`);
  };

  const create = (
    <Button icon="plus" onClick={() => edit()}>
      New
    </Button>
  );
  return (
    <div class="panes">
      <Pane title="Assistants" side="left" action={create} isOpen={isListOpen} onClose={closeList}>
        <PagedList list={assistants}>
          {(items) => [
            items.length === 0 && <p class="hint">Assistants made here or through the API are listed here.</p>,
            ...items.map((item) => (
              <PaneLink
                key={item.id}
                href={linkTo("playground", item.id)}
                title={item.name || item.id}
                detail={toolsOf(item)}
                isCurrent={item.id === assistantId}
                onClick={closeList}
              />
            )),
          ]}
        </PagedList>
        {assistant && <ChatList key={assistant.id} assistantId={assistant.id} threadId={threadId} onPick={closeList} />}
      </Pane>
      <main class="stage" tabIndex={-1}>
        <header class="toolbar">
          <IconButton icon="menu" kind="pane-toggle left" label="Show assistants" onClick={() => setListOpen(true)} />
          <h1 class="clip">{assistant ? assistant.name || assistant.id : "Playground"}</h1>
          {assistant && (
            <>
              <span class="clip muted small model">{assistant.model}</span>
              <span class="grow" />
              <Button icon="plus" kind="shrinks" onClick={() => location.assign(linkTo("playground", assistant.id))}>
                <span>New chat</span>
              </Button>
              {threadId && (
                <IconButton
                  icon="notebook"
                  label="Open this thread in the notebook"
                  onClick={() => location.assign(linkTo("notebook", threadId))}
                />
              )}
              <IconButton icon="edit" label="Edit assistant" onClick={() => edit(assistant)} />
              <IconButton icon="trash" label="Delete assistant" onClick={() => setDeleting(true)} />
            </>
          )}
        </header>
        {assistant ? (
          <Chat key={chat.key} assistant={assistant} threadId={threadId} hasModel={hasModel} onStarted={started} />
        ) : (
          <div class="scroll">
            <div class="column">
              {assistantId && <Await value={{ ...chosen, data: undefined }}>{() => null}</Await>}
              {!assistantId && !hasModel && <NoModel />}
              {!assistantId && fault && <Notice tone="warn">The models could not be listed. {fault}</Notice>}
              {!assistantId && !models && <Skeleton />}
              {!assistantId && models?.hasModel && (
                <Empty icon="playground" title="Try an assistant">
                  <p>Give it instructions, tools and files, then chat with it and look inside every step.</p>
                  <Button kind="primary" icon="plus" onClick={() => edit()}>
                    Create an assistant
                  </Button>
                </Empty>
              )}
            </div>
          </div>
        )}
      </main>
      {form && <AssistantForm {...form} models={names} onSaved={saved} onClose={() => setForm(undefined)} />}
      {isDeleting && (
        <FormDialog
          title="Delete this assistant?"
          action="Delete"
          isDestructive
          onSubmit={remove}
          onClose={() => setDeleting(false)}
        >
          <p>Applications that use it will get a 404. Its threads and files stay.</p>
        </FormDialog>
      )}
    </div>
  );
}
