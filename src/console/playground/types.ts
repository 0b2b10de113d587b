export type { Assistant, AssistantTool } from "openai/resources/beta/assistants";
export type { Annotation, Message, Text } from "openai/resources/beta/threads/messages";
export type { RequiredActionFunctionToolCall, Run } from "openai/resources/beta/threads/runs/runs";
export type { RunStep, ToolCall } from "openai/resources/beta/threads/runs/steps";
export type { VectorStoreFile } from "openai/resources/vector-stores/files";
export type { VectorStore } from "openai/resources/vector-stores/vector-stores";
