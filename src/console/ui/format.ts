export { formatSize } from "../../sizes.js";

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(1))} s`;
  if (ms < 3_600_000) return `${Number((ms / 60_000).toFixed(1))} min`;
  return `${Number((ms / 3_600_000).toFixed(1))} h`;
}

export function formatAge(unixSeconds: number): string {
  const minutes = Math.floor((Date.now() / 1000 - unixSeconds) / 60);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  if (minutes < 24 * 60) return `${Math.floor(minutes / 60)} h ago`;
  return new Date(unixSeconds * 1000).toLocaleDateString(undefined, { dateStyle: "medium" });
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

export function workspaceName(path: string): string {
  return path.replace(/^\/mnt\/data\//, "");
}

/** The start of some code, for a row that has one line. */
export function gistOf(code: string): string {
  return code
    .slice(0, 200)
    .trim()
    .replace(/\s*\n\s*/g, " ↵ ");
}
