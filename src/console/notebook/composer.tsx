import type { Ref } from "preact";
import { useImperativeHandle, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Language } from "../api/types.js";
import { Button } from "../ui/button.js";
import type { Pending } from "./cells.js";
import { createEditor, type Editor } from "./editor.js";

export interface ComposerHandle {
  isBlank(): boolean;
  fill(cell: Pending): void;
}

interface Props {
  threadId: string;
  handle: Ref<ComposerHandle>;
  onRun(cell: Pending): void;
}

/** Longer drafts are not kept over a reload: a tab's storage holds only a few megabytes. */
const MAX_DRAFT = 100_000;

/** The next cell. What is typed in it outlives a reload. */
export function Composer({ threadId, handle, onRun }: Props) {
  const storageKey = `threadbox.draft.${threadId}`;
  const [draft] = useState<Pending>(() =>
    JSON.parse(sessionStorage.getItem(storageKey) ?? '{"code":"","language":"python"}'),
  );
  const [language, setLanguage] = useState(draft.language);
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<Editor>(null);

  const revise = (changes: Partial<Pending>): void => {
    Object.assign(draft, changes);
    setLanguage(draft.language);
    if (draft.code.length <= MAX_DRAFT) sessionStorage.setItem(storageKey, JSON.stringify(draft));
  };
  const run = useRef(() => {});
  run.current = () => {
    editor.current?.focus();
    if (draft.code.trim() === "") return;
    onRun({ ...draft });
    editor.current?.setCode("");
  };

  useLayoutEffect(() => {
    editor.current = createEditor(host.current as HTMLElement, {
      code: draft.code,
      onChange: (code) => revise({ code }),
      onRun: () => run.current(),
    });
    editor.current.focus();
    return editor.current.destroy;
  }, []);
  useLayoutEffect(() => editor.current?.setLanguage(language), [language]);
  useImperativeHandle(handle, () => ({
    isBlank: () => draft.code.trim() === "",
    fill(cell) {
      revise({ language: cell.language });
      editor.current?.setCode(cell.code);
      editor.current?.focus();
    },
  }));

  return (
    <section class="composer card" aria-label="New cell">
      <div ref={host} />
      <footer>
        <select
          aria-label="Language"
          value={language}
          onChange={(event) => revise({ language: event.currentTarget.value as Language })}
        >
          <option value="python">Python</option>
          <option value="bash">Bash</option>
        </select>
        <span class="grow" />
        <span id="editor-keys" class="keys">
          <kbd>Esc</kbd> then <kbd>Tab</kbd> leaves · <kbd>Shift</kbd> <kbd>Enter</kbd> runs
        </span>
        <Button kind="primary" icon="play" onClick={() => run.current()}>
          Run
        </Button>
      </footer>
    </section>
  );
}
