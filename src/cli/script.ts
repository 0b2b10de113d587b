import { ThreadboxError } from "../errors.js";

/** By its byte-order mark, or else by the zero bytes that ASCII has in UTF-16. */
function wideEncoding(bytes: Buffer): "utf-16le" | "utf-16be" | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return undefined;
}

/** Python's own way for a script to name its encoding, in one of its first two lines. */
function declaredEncoding(bytes: Buffer): string | undefined {
  const name = /^(?:.*\r?\n)??[ \t]*#.*?coding[:=][ \t]*([-\w.]+)/.exec(bytes.toString("latin1", 0, 1000))?.[1];
  const aliases: Record<string, string> = { "latin-1": "latin1", "utf-8-sig": "utf-8", cp936: "gbk", cp932: "sjis" };
  const label = name?.toLowerCase().replaceAll("_", "-");
  return label && (aliases[label] ?? label);
}

/** Node 20 decodes this code page as Latin-1, which lacks € and curly quotes, unless asked to stream. */
function decode(bytes: Buffer, encoding: string): string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** A script's text, however an editor saved it. An encoding that the file does not mark is not guessed. */
export function decodeScript(bytes: Buffer, name: string): string {
  const hasMark = bytes.toString("hex", 0, 3) === "efbbbf";
  const encoding = wideEncoding(bytes) ?? (hasMark ? undefined : declaredEncoding(bytes)) ?? "utf-8";
  try {
    return decode(bytes, encoding).replace(/\r\n?/g, "\n");
  } catch (cause) {
    const mend = "Save it as UTF-8, or name its encoding in its first line, as in `# coding: cp1252`.";
    throw new ThreadboxError("invalid_request", `${name} cannot be read as ${encoding}. ${mend}`, { cause });
  }
}
