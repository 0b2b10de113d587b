import { indentWithTab, isolateHistory } from "@codemirror/commands";
import { python } from "@codemirror/lang-python";
import { bracketMatching, indentOnInput, indentUnit, syntaxHighlighting } from "@codemirror/language";
import { Compartment, type Extension, Prec } from "@codemirror/state";
import { EditorView, keymap, placeholder } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { minimalSetup } from "codemirror";
import type { Language } from "../api/types.js";

export interface Editor {
  /** One step of undo brings back what was there. */
  setCode(code: string): void;
  setLanguage(language: Language): void;
  focus(): void;
  destroy(): void;
}

interface Options {
  code: string;
  onChange(code: string): void;
  onRun(): void;
}

const LANGUAGES: Record<Language, Extension> = {
  python: [python(), placeholder("Write Python. Variables and files carry over from cell to cell.")],
  bash: placeholder("Write shell commands. They run in /mnt/data."),
};

export function createEditor(parent: HTMLElement, { code, onChange, onRun }: Options): Editor {
  const syntax = new Compartment();
  const run = (): boolean => {
    onRun();
    return true;
  };
  const view = new EditorView({
    parent,
    doc: code,
    extensions: [
      Prec.highest(keymap.of(["Shift-Enter", "Mod-Enter"].map((key) => ({ key, run })))),
      minimalSetup,
      keymap.of([indentWithTab]),
      syntax.of([]),
      syntaxHighlighting(classHighlighter),
      indentUnit.of("    "),
      indentOnInput(),
      bracketMatching(),
      EditorView.lineWrapping,
      EditorView.cspNonce.of(document.querySelector<HTMLElement>("meta[property=csp-nonce]")?.nonce ?? ""),
      EditorView.contentAttributes.of({ "aria-label": "Code", "aria-describedby": "editor-keys" }),
      EditorView.updateListener.of(({ docChanged, state }) => docChanged && onChange(state.doc.toString())),
    ],
  });
  return {
    setCode(text) {
      const insert = view.state.toText(text);
      const changes = { from: 0, to: view.state.doc.length, insert };
      view.dispatch({ changes, selection: { anchor: insert.length }, annotations: isolateHistory.of("full") });
    },
    setLanguage: (language) => view.dispatch({ effects: syntax.reconfigure(LANGUAGES[language]) }),
    focus: () => view.focus(),
    destroy: () => view.destroy(),
  };
}
