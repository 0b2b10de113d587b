// A model reads only the logs, so whatever the service did to a cell is said there in a plain sentence.
import type { MessageOf } from "../../sandbox/protocol.js";
import { formatSize } from "../../sizes.js";

const NAMES_SHOWN = 30;
const SIGNALS: Record<number, string> = {
  4: "an illegal instruction",
  6: "an abort",
  7: "a bus error",
  8: "an arithmetic fault",
  11: "a segmentation fault",
};

const NETWORK_FAILURE = new RegExp(
  [
    "Temporary failure (in name resolution|resolving)",
    "Network is unreachable",
    "Name or service not known",
    "No matching distribution found",
    "CalledProcessError: Command .{0,200}pip.{0,20}install",
    "\\b(curl|wget|conda|uv|git): (command )?not found",
  ].join("|"),
);

export const NO_NETWORK =
  "[The sandbox has no network, so nothing can be downloaded or installed; an operator adds packages with " +
  "`threadbox image build --requirements FILE`.]";
export const INTERRUPTED = "[The cell was interrupted.]";
export const NEVER_RAN = "[The cell was interrupted before it began, and did not run.]";
export const ROLLED_BACK =
  "[The variables were rolled back to how they were before this cell. Files were not rolled back.]";
export const NOT_AN_IMAGE = "[An image was left out because it is neither PNG nor JPEG.]";

export function showsNetworkFailure(logs: string): boolean {
  return NETWORK_FAILURE.test(logs);
}

function listed(names: string[]): string {
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "";
  return names.slice(0, NAMES_SHOWN).join(", ") + more;
}

export function cutNotice(bytes: number): string {
  return `[Output truncated: ${formatSize(bytes)} cut here, past the output limit.]`;
}

export function imagesCutNotice(dropped: number, limit: number): string {
  return `[Output truncated: a cell may show ${limit} images, and ${dropped} more were left out.]`;
}

export function timeoutNotice(seconds: number): string {
  return `[The cell timed out: it was stopped at its time limit of ${seconds} second${seconds === 1 ? "" : "s"}.]`;
}

export function memoryNotice(limit: number): string {
  return `[The cell ran out of memory: the limit is ${formatSize(limit)}, and files in /mnt/data count toward it.]`;
}

export function crashNotice(exitCode: number | null): string {
  if (exitCode === null) return "[Python crashed.]";
  if (exitCode >= 0) return `[Python crashed: its process exited with status ${exitCode}.]`;
  return `[Python crashed with ${SIGNALS[-exitCode] ?? `signal ${-exitCode}`}.]`;
}

export function lostNotice(when: "before" | "during", names: string[]): string {
  const what = names.length > 0 ? `all variables were lost (${listed(names)})` : "all variables were lost";
  return when === "before"
    ? `[Python was restarted before this cell, and ${what}. The files in /mnt/data are still there.]`
    : `[Python had to be restarted, and ${what}. Files from earlier cells are still there.]`;
}

export function partlyRestoredNotice(names: string[]): string {
  return `[Python was restarted before this cell. Its variables were restored, but these were lost: ${listed(names)}.]`;
}

/** A sentence of the sandbox's own, kept to one line. */
export function sandboxNotice(sentence: string): string {
  return `[${sentence.replace(/[\p{Cc}\p{Surrogate}]/gu, " ")}]`;
}

export function skippedNotice({ path, reason }: MessageOf<"skipped">): string {
  const why = {
    name: "its path is too long or is not valid UTF-8",
    size: "its size is past the storage limit",
    count: "there are more files than the limit allows",
  };
  return `[${JSON.stringify(path)} was not saved, because ${why[reason]}.]`;
}

export function unplacedNotice({ path, reason }: { path: string; reason: string }): string {
  return `[${JSON.stringify(path)} could not be put back: ${reason}.]`;
}

export const NO_ROOM = "the storage quota (--max-tenant-storage) has no room";

export const IMAGE_UNSTORED = `[An image was left out, because ${NO_ROOM} for it.]`;

function listedPaths(paths: string[]): string {
  return listed(paths.map((path) => JSON.stringify(path)));
}

export function unstoredNotice(paths: string[]): string {
  const until = "Code can use them until Python is next restarted, but they cannot be downloaded";
  return `[These files were not stored, because ${NO_ROOM} for them: ${listedPaths(paths)}. ${until}.]`;
}

export function unstoredLostNotice(paths: string[], fate: "gone" | "back at an earlier version"): string {
  return `[These files are ${fate}, because the storage quota had no room for them: ${listedPaths(paths)}.]`;
}
