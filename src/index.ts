export * from "./client/index.js";
export { type EmbeddedService, openThreadbox, type ThreadboxOptions } from "./service/embed.js";
