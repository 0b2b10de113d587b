import type { Command } from "commander";
import { ThreadboxError } from "../../errors.js";
import { embeddingsAt } from "../../model/servers/embeddings.js";
import { vectorStoreRoutes } from "../../protocols/vector-stores/routes.js";
import { Embedder } from "../../retrieval/embedder.js";
import { Retrieval } from "../../retrieval/retrieval.js";
import { keepUp } from "../chores.js";
import type { Core } from "../core.js";
import { flag } from "../flags.js";
import type { Feature } from "./feature.js";

export interface RetrievalFlags {
  embeddingModel?: string;
  embeddingUrl?: string;
  embeddingKey?: string;
}

type Flags = RetrievalFlags & { modelUrl?: string; modelKey?: string };

export interface RetrievalFeature extends Feature {
  engine: Retrieval;
}

export function addRetrievalFlags(command: Command): void {
  command
    .addOption(flag("--embedding-model <name>", "search documents by meaning too (default: by words only)"))
    .addOption(flag("--embedding-url <url>", "OpenAI-compatible endpoint of that model (default: --model-url)"))
    .addOption(flag("--embedding-key <key>", "its API key (default: --model-key, if the host is the same)"));
}

export function embedderOf({ embeddingModel: model, embeddingUrl, embeddingKey, modelUrl = "", modelKey }: Flags) {
  if (!model) return undefined;
  const url = URL.parse(embeddingUrl || modelUrl);
  if (!url || !/^https?:$/.test(url.protocol)) {
    const message = "--embedding-model needs --embedding-url or --model-url, such as http://127.0.0.1:11434/v1.";
    throw new ThreadboxError("invalid_request", message);
  }
  // One provider's key is not sent to another.
  const key = embeddingKey || (url.origin === URL.parse(modelUrl)?.origin ? modelKey : undefined);
  return new Embedder(model, embeddingsAt({ url: url.href, key, model }));
}

export async function openRetrieval(core: Core, flags: Flags): Promise<RetrievalFeature> {
  const engine = new Retrieval({ ...core, embedder: embedderOf(flags) });
  const stopUpkeep = await keepUp([() => engine.keepUp()], core.onError);
  const close = async (): Promise<void> => {
    await stopUpkeep();
    await engine.close();
  };
  return { engine, routes: vectorStoreRoutes(engine), close };
}
