import { z } from "@hono/zod-openapi";
import type { FileRecord } from "../../files/files.js";

export const FileObject = z
  .object({
    id: z.string(),
    object: z.literal("file"),
    bytes: z.int(),
    created_at: z.int(),
    expires_at: z.int().optional(),
    filename: z.string(),
    purpose: z.string(),
    status: z.literal("processed"),
  })
  .openapi("File");
export type FileObject = z.infer<typeof FileObject>;

export const UploadFields = z.object({
  purpose: z.enum(["assistants", "vision", "user_data", "batch", "fine-tune", "evals"]),
  "expires_after[anchor]": z.literal("created_at").optional(),
  "expires_after[seconds]": z.coerce.number().int().min(3600).max(2_592_000).optional(),
});

export function renderFile({ id, bytes, created_at, expires_at, filename, purpose }: FileRecord): FileObject {
  const expiry = expires_at === null ? {} : { expires_at };
  return { id, object: "file", bytes, created_at, ...expiry, filename, purpose, status: "processed" };
}
