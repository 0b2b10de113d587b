import type { Command } from "commander";
import { modelProxyRoutes } from "../../protocols/model-proxy/routes.js";
import { flag } from "../flags.js";
import type { AssistantsFlags } from "./assistants.js";
import type { Feature } from "./feature.js";
import type { RetrievalFlags } from "./retrieval.js";

export interface ModelProxyFlags {
  modelProxy: boolean;
}

export function addModelProxyFlags(command: Command): void {
  command.addOption(flag("--no-model-proxy", "do not pass /chat/completions and /embeddings to the model's server"));
}

export function openModelProxy(flags: ModelProxyFlags & AssistantsFlags & RetrievalFlags): Feature {
  const { modelUrl = "", modelKey, model, embeddingModel, embeddingKey } = flags;
  const chat = modelUrl ? { url: modelUrl, key: modelKey, model } : undefined;
  const url = URL.parse(flags.embeddingUrl || modelUrl);
  const embeddings = url && {
    url: url.href,
    // One provider's key is not sent to another.
    key: embeddingKey || (url.origin === URL.parse(modelUrl)?.origin ? modelKey : undefined),
    // Another model's vectors would not match those that a client has stored, so only --model overrules its choice.
    model: model && embeddingModel,
  };
  return { routes: modelProxyRoutes({ isOn: flags.modelProxy, chat, embeddings: embeddings ?? undefined }) };
}
