import { z } from "@hono/zod-openapi";
import type { ContainerFile } from "./container-files.js";
import { bytesOf, MemoryLimit } from "./containers.js";
import type { Container } from "./records.js";

const MINUTES_IN_A_YEAR = 525_600;

const ExpiresAfter = z.strictObject({
  anchor: z.literal("last_active_at"),
  minutes: z.int().min(1).max(MINUTES_IN_A_YEAR),
});

export const NetworkPolicy = z.looseObject({
  type: z.literal("disabled", 'a sandbox has no network, so expected "disabled"'),
});

export const ContainerParams = z.object({ container_id: z.string() });

export const CreateContainerRequest = z
  .strictObject({
    name: z.string().max(256),
    file_ids: z.array(z.string()).max(1000).nullish(),
    expires_after: ExpiresAfter.nullish().describe("By default, 20 minutes."),
    memory_limit: MemoryLimit.nullish().describe("At most the service's --max-memory. By default, its --memory."),
    network_policy: NetworkPolicy.nullish(),
    skills: z.array(z.unknown()).max(0, "skills are not supported; upload their files instead").nullish(),
  })
  .openapi("CreateContainerRequest");

export const ContainerObject = z
  .object({
    id: z.string().describe("Also a thread id in the execution API."),
    object: z.literal("container"),
    name: z.string(),
    status: z.enum(["running", "expired"]),
    created_at: z.int(),
    last_active_at: z.int(),
    expires_after: ExpiresAfter,
    memory_limit: MemoryLimit.optional().describe("Left out when the limit is none of these."),
    network_policy: z.object({ type: z.literal("disabled") }),
  })
  .openapi("Container");

export function renderContainer(container: Container): z.infer<typeof ContainerObject> {
  return {
    id: container.id,
    object: "container",
    name: container.name,
    status: container.thread_key === null ? "expired" : "running",
    created_at: container.created_at,
    last_active_at: container.last_active_at,
    expires_after: { anchor: "last_active_at", minutes: container.idle_minutes },
    memory_limit: MemoryLimit.options.find((limit) => bytesOf(limit) === container.memory),
    network_policy: { type: "disabled" },
  };
}

export const ContainerFileObject = z
  .object({
    id: z.string(),
    object: z.literal("container.file"),
    container_id: z.string(),
    created_at: z.int(),
    bytes: z.int(),
    path: z.string().describe("An image that a cell showed is not in /mnt/data, and has only a name."),
    source: z.enum(["user", "assistant"]),
  })
  .openapi("ContainerFile");

export function renderContainerFile(container: Container, file: ContainerFile): z.infer<typeof ContainerFileObject> {
  const { id, created_at, bytes, path, source } = file;
  return { id, object: "container.file", container_id: container.id, created_at, bytes, path, source };
}
