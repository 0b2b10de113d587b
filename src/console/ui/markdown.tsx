import { lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { type ComponentChild, type ComponentChildren, Fragment, h } from "preact";
import { useMemo } from "preact/hooks";
import { Code } from "./code.js";

/** Longer text is shown plain: Markdown can take a parser more than linear time. */
const MAX_PARSED = 50_000;
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'", nbsp: "\u00a0" };

/** Where the caller has something of its own to draw. */
export interface Embeds {
  /** For a link that does not lead to the web. Undefined leaves its words plain. */
  link?(href: string, words: ComponentChildren): ComponentChild;
  text?(text: string): ComponentChildren;
  /** For a block of code, which can hold nothing but text. */
  code?(code: string): string;
}

function drawLink(href: string, words: ComponentChildren, embeds: Embeds): ComponentChild {
  if (!/^https?:\/\//i.test(href)) return embeds.link?.(href, words) ?? words;
  return (
    <a href={href} title={href} target="_blank" rel="noopener noreferrer">
      {words}
    </a>
  );
}

function drawTable({ header, rows }: Tokens.Table, embeds: Embeds): ComponentChild {
  const row = (cells: Tokens.TableCell[], tag: "th" | "td") =>
    h("tr", null, ...cells.map(({ tokens, align }) => h(tag, { class: align ?? undefined }, draw(tokens, embeds))));
  return (
    <div class="table-frame">
      <table>
        <thead>{row(header, "th")}</thead>
        <tbody>{rows.map((cells) => row(cells, "td"))}</tbody>
      </table>
    </div>
  );
}

function drawToken(token: MarkedToken, embeds: Embeds): ComponentChildren {
  const inner = "tokens" in token && token.tokens ? draw(token.tokens, embeds) : undefined;
  switch (token.type) {
    case "space":
    case "def":
      return null;
    case "paragraph":
      return <p>{inner}</p>;
    case "heading":
      return h(`h${Math.min(token.depth + 2, 6)}`, null, inner);
    case "blockquote":
    case "strong":
    case "em":
    case "del":
    case "br":
    case "hr":
      return h(token.type, null, inner);
    case "list":
      return h(token.ordered ? "ol" : "ul", { start: token.start || undefined }, draw(token.items, embeds));
    case "list_item":
      return <li>{inner}</li>;
    case "checkbox":
      return token.checked ? "☑ " : "☐ ";
    case "table":
      return drawTable(token, embeds);
    case "code":
      return <Code code={embeds.code?.(token.text) ?? token.text} language={token.lang} />;
    case "codespan":
      return <code>{embeds.text?.(token.text) ?? token.text}</code>;
    // An image is a link too: loading it would tell another host what the page holds.
    case "image":
    case "link":
      return drawLink(token.href, token.text ? inner : "link", embeds);
    case "escape":
      return token.text;
    default: {
      if (inner) return inner;
      const text = token.raw.replace(
        /&(#?\w+);/g,
        (whole, name) => (Object.hasOwn(ENTITIES, name) && ENTITIES[name]) || whole,
      );
      return embeds.text?.(text) ?? text;
    }
  }
}

function draw(tokens: Token[], embeds: Embeds): ComponentChild {
  return h(Fragment, null, ...tokens.map((token) => drawToken(token as MarkedToken, embeds)));
}

function parse(text: string): Token[] {
  const plain: Token[] = [{ type: "text", raw: text, text }];
  try {
    return text.length > MAX_PARSED ? plain : lexer(text, { gfm: true, breaks: true });
  } catch {
    // Nested deeper than the stack allows.
    return plain;
  }
}

/** Markdown as elements, never as an HTML string. HTML in the text is shown as it was written. */
export function Markdown({ text, embeds = {} }: { text: string; embeds?: Embeds }) {
  const tokens = useMemo(() => parse(text), [text]);
  return <div class="prose">{draw(tokens, embeds)}</div>;
}
