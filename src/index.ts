export { type EmbeddedService, openThreadbox, type ThreadboxOptions } from "./cli/embed.js";
export * from "./client/index.js";
