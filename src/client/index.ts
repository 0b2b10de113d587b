// "threadbox/client". From the rest of the service it may take types and pure code only.

export type { GeneratedFile, Language, Output } from "../interpreter/cells/step.js";
export type { WorkspaceFile } from "../interpreter/interpreter.js";
export type { AnnotatedText } from "../interpreter/output/links.js";
export type { ExecutionStep, SandboxObject } from "../protocols/executions/schemas.js";
export type { FileObject } from "../protocols/files/schemas.js";
export { ApiError, type ClientOptions } from "./connection.js";
export type { FileContent, FilesClient } from "./files.js";
export type { CellResult, RunOptions, Thread } from "./thread.js";
export { Threadbox } from "./threadbox.js";
export { type AnswerOptions, answerToolCall, runCodeTool, type ToolCall, type ToolMessage } from "./tool.js";
