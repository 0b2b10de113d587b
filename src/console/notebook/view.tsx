import { useEffect, useState } from "preact/hooks";
import { usePaged } from "../api/loading.js";
import type { Thread } from "../api/types.js";
import { linkTo } from "../route.js";
import { Button } from "../ui/button.js";
import { FormDialog } from "../ui/dialog.js";
import { formatAge } from "../ui/format.js";
import { PagedList, Pane, PaneLink } from "../ui/panes.js";
import { LAST_THREAD, Notebook } from "./notebook.js";

function freshId(): string {
  const [random = 0] = crypto.getRandomValues(new Uint32Array(1));
  return `notebook-${random.toString(36).padStart(6, "0").slice(-6)}`;
}

function NewThread({ onClose }: { onClose(): void }) {
  const [id, setId] = useState(freshId);
  const start = async (): Promise<void> => {
    if (!/^(?!\.\.?$)[\w.:-]{1,128}$/.test(id)) throw new Error("A name is 1 to 128 letters, digits or _ . : -");
    location.assign(linkTo("notebook", id));
  };
  return (
    <FormDialog title="New thread" action="Start" onSubmit={start} onClose={onClose}>
      <label>
        Name
        <input
          value={id}
          onFocus={(event) => event.currentTarget.select()}
          onInput={(event) => setId(event.currentTarget.value.replaceAll(" ", "-"))}
        />
      </label>
      <p class="muted small">A thread has its own sandbox, variables and files. Its name is its id in the API.</p>
    </FormDialog>
  );
}

export function NotebookView({ ids: [id] }: { ids: string[] }) {
  const threads = usePaged<Thread>("/threads", 50);
  const [isListOpen, setListOpen] = useState(false);
  const [isNaming, setNaming] = useState(false);
  const closeList = (): void => setListOpen(false);

  useEffect(() => {
    closeList();
    if (id) sessionStorage.setItem(LAST_THREAD, id);
    else location.replace(linkTo("notebook", sessionStorage.getItem(LAST_THREAD) ?? freshId()));
  }, [id]);
  if (!id) return null;

  const link = (to: string, detail: string) => (
    <PaneLink
      key={to}
      href={linkTo("notebook", to)}
      title={to}
      detail={detail}
      isCurrent={to === id}
      onClick={closeList}
    />
  );
  const create = (
    <Button icon="plus" onClick={() => setNaming(true)}>
      New
    </Button>
  );
  return (
    <div class="panes">
      <Pane title="Threads" side="left" action={create} isOpen={isListOpen} onClose={closeList}>
        <PagedList list={threads}>
          {(items) => [
            !items.some((thread) => thread.id === id) && link(id, "open now"),
            ...items.map((thread) => link(thread.id, formatAge(thread.last_used_at))),
          ]}
        </PagedList>
      </Pane>
      <Notebook key={id} id={id} onChange={threads.reload} onOpenList={() => setListOpen(true)} />
      {isNaming && <NewThread onClose={() => setNaming(false)} />}
    </div>
  );
}
