import { pythonLanguage } from "@codemirror/lang-python";
import { classHighlighter, highlightCode } from "@lezer/highlight";
import type { ComponentChild } from "preact";
import { useMemo } from "preact/hooks";

/** Longer code is shown plain: colouring it would hold up the page. */
const MAX_COLOURED = 20_000;

function coloured(code: string): ComponentChild[] {
  const pieces: ComponentChild[] = [];
  const add = (text: string, classes: string) => pieces.push(classes ? <span class={classes}>{text}</span> : text);
  highlightCode(code, pythonLanguage.parser.parse(code), classHighlighter, add, () => pieces.push("\n"));
  return pieces;
}

export function Code({ code, language }: { code: string; language?: string }) {
  const isColoured = (language === "python" || language === "py") && code.length <= MAX_COLOURED;
  const content = useMemo(() => (isColoured ? coloured(code) : code), [code, isColoured]);
  return <pre class="code">{content}</pre>;
}
