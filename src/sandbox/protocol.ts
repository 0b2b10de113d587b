import { z } from "zod";

export const WORKSPACE_ROOT = "/mnt/data";
const MAX_PATH_BYTES = 1024;

/** Only a plain path below /mnt/data: no `.`, `..`, empty part, NUL or broken Unicode. */
export function isWorkspacePath(path: string): boolean {
  if (!path.startsWith(`${WORKSPACE_ROOT}/`) || Buffer.byteLength(path) > MAX_PATH_BYTES) return false;
  const parts = path.slice(WORKSPACE_ROOT.length + 1).split("/");
  return !/[\0\p{Surrogate}]/u.test(path) && parts.every((part) => part !== "" && part !== "." && part !== "..");
}

const path = z.string().refine(isWorkspacePath);
const count = z.int().nonnegative();
const names = z.array(z.string().max(200)).max(2000).nullable();
const shortText = z.string().max(400);
/** Sentences about what a restore or a rollback could not keep. */
const notices = z.array(z.string().max(1000)).max(20).default([]);

const Manifest = z.object({
  python: shortText,
  packages: z.record(shortText, shortText),
  /** Debian packages added to the built-in image. */
  apt: z.array(shortText).optional(),
});
/** What the image holds. */
export type Manifest = z.infer<typeof Manifest>;

function message<Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) {
  return z.object({ type: z.literal(type), ...shape });
}

/** Everything that a sandbox may say. `image`, `display`, `file` and `snapshot` are followed by `data` frames and an `end`. */
export const Message = z.discriminatedUnion("type", [
  message("hello", { manifest: Manifest }),
  message("log", {}),
  message("gap", { bytes: count }),
  message("image", {}),
  /** Rich forms, as JSON. They stand for the logs and images up to `displayed`. */
  message("display", {}),
  message("displayed", {}),
  message("data", {}),
  message("end", {}),
  message("ended", {
    result: z.enum(["ok", "error", "memory_error", "died"]),
    stopped: z.enum(["timeout", "interrupted"]).nullable(),
    /** Of a worker that died; negative for a signal. */
    exit_code: z.int().min(-255).max(255).nullable(),
    out_of_memory: z.boolean(),
    /** The worker and its spare both died between the last cell and this one. */
    lost_before: z.boolean(),
    /** The variables' names, when they have changed. */
    names,
    dropped_images: count,
    dropped_displays: count.default(0),
    duration_ms: count,
    peak_memory_bytes: count,
  }),
  message("file", { path, executable: z.boolean() }),
  message("directory", { path }),
  message("symlink", { path, target: z.string().regex(/^[^\0\p{Surrogate}]{1,1024}$/u) }),
  message("removed", { path }),
  message("skipped", { path: shortText, reason: z.enum(["name", "size", "count"]) }),
  message("done", { variables: z.enum(["kept", "rolled_back", "lost"]), notices }),
  message("placed", { failures: z.array(z.object({ path, reason: shortText })).max(20) }),
  message("snapshot", {}),
  message("variables", { names, notices }),
]);
export type Message = z.infer<typeof Message>;
export type MessageOf<Type extends Message["type"]> = Extract<Message, { type: Type }>;
