import { createReadStream } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { messageOf, systemCodeOf, ThreadboxError } from "../../errors.js";
import { formatSize, MiB } from "../../sizes.js";
import { linesOf, meaningOf } from "./requirement-lines.js";

/** Lines for pip, which need no other file and no variable. */
export interface Requirements {
  requirements: string[];
  constraints: string[];
}

const MAX_BYTES = 4 * MiB;

async function readBytes(path: string): Promise<Buffer> {
  const bytes = await buffer(createReadStream(path, { end: MAX_BYTES })).catch((cause) => {
    const reason = systemCodeOf(cause) === "ENOENT" ? "there is no such file." : messageOf(cause);
    throw new ThreadboxError("invalid_request", `The requirements in ${path} cannot be read: ${reason}`, { cause });
  });
  if (bytes.length <= MAX_BYTES) return bytes;
  throw new ThreadboxError("too_large", `${path} is over ${formatSize(MAX_BYTES)}. Is it a requirements file?`);
}

/** Reads pip's requirements files, with those that they include and with each `${VARIABLE}` filled in. */
export async function readRequirements(paths: string[], env: NodeJS.ProcessEnv): Promise<Requirements> {
  const found: Requirements = { requirements: [], constraints: [] };
  const seen = new Set<string>();
  const read = async (path: string, list: keyof Requirements): Promise<void> => {
    const key = `${list} ${resolve(path)}`;
    if (seen.has(key)) return;
    seen.add(key);
    for (const { number, text } of linesOf(await readBytes(path))) {
      // Quotes the line as it was written: a variable may hold a password.
      const refuse = (reason: string): never => {
        const quoted = JSON.stringify(text.slice(0, 100));
        throw new ThreadboxError("invalid_request", `${path}, line ${number}: ${quoted} ${reason}`);
      };
      const line = text.replace(/\$\{([A-Z0-9_]+)\}/g, (_, name) => env[name] ?? refuse(`needs ${name} to be set.`));
      const meaning = meaningOf(line);
      if (meaning.kind === "refused") refuse(meaning.reason);
      else if (meaning.kind === "install") found[list].push(line);
      else {
        const included = isAbsolute(meaning.path) ? meaning.path : join(dirname(path), meaning.path);
        await read(included, meaning.asConstraints ? "constraints" : "requirements");
      }
    }
  };
  for (const path of paths) await read(path, "requirements");
  return found;
}
