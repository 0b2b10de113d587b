import { z } from "zod";
import type { Endpoint } from "./endpoint.js";
import { ModelFault } from "./fault.js";

const ASKING_MS = 5000;
const LOADING_MS = 180_000;
/** On a machine with under 24 GiB of video memory: ollama/ollama docs/context-length.mdx */
const OLLAMA_DEFAULT = 4096;

export interface Window {
  tokens: number;
  /** It drops the start of a longer prompt, and answers as if all were well: ollama/ollama server/prompt.go */
  cutsSilently: boolean;
}

type Ask = (path: string, body?: object, timeoutMs?: number) => Promise<unknown>;

const count = z.int().min(256).optional().catch(undefined);

const Listed = z.object({
  id: z.string(),
  // vLLM, SGLang
  max_model_len: count,
  // llama.cpp tools/server/server-context.cpp. Its `n_ctx_train` is not what is loaded.
  meta: z.object({ n_ctx: count }).optional().catch(undefined),
  // LM Studio, under /api/v0: co-l/openfox#49
  loaded_context_length: count,
  // OpenRouter, Together
  context_length: count,
  // Groq
  context_window: count,
  // Mistral
  max_context_length: count,
});
const Listing = z.union([z.array(Listed), z.object({ data: z.array(Listed) }).transform(({ data }) => data)]);
/** llama.cpp */
const Props = z.object({ default_generation_settings: z.object({ n_ctx: count }) });
const Loaded = z.object({ models: z.array(z.object({ name: z.string(), context_length: count })) });
const Shown = z.object({
  parameters: z.string().catch(""),
  model_info: z.record(z.string(), z.unknown()),
  remote_host: z.string().optional(),
});

async function listed(ask: Ask, path: string, model: string): Promise<z.infer<typeof Listed> | undefined> {
  const models = Listing.safeParse(await ask(path)).data ?? [];
  // A server of one model may answer to any name. OpenRouter's names may end in a variant, such as `:nitro`.
  const named = (name?: string) => models.find(({ id }) => id === name);
  return named(model) ?? named(model.split(":")[0]) ?? (models.length === 1 ? models[0] : undefined);
}

/** Only a loaded model has a window, and a request without a prompt loads it: ollama/ollama server/routes.go */
async function askOllama(ask: Ask, model: string): Promise<number | undefined> {
  const names = [model, `${model}:latest`].map((name) => name.toLowerCase());
  const list = async () => Loaded.safeParse(await ask("/../api/ps")).data?.models;
  const find = (models: z.infer<typeof Loaded>["models"] = []) =>
    models.find(({ name }) => names.includes(name.toLowerCase()));
  const running = await list();
  if (running && !find(running)) await ask("/../api/generate", { model, stream: false }, LOADING_MS);
  const loaded = running && (find(running) ?? find(await list()))?.context_length;
  if (loaded) return loaded;
  const shown = Shown.safeParse(await ask("/../api/show", { model })).data;
  // It may be pulled at any moment.
  if (!shown && running) throw new ModelFault("Ollama does not have the model.");
  if (!shown) return undefined;
  const trained = count.parse(Object.entries(shown.model_info).find(([name]) => name.endsWith(".context_length"))?.[1]);
  const own = count.parse(Number(/^num_ctx\s+(\d+)/m.exec(shown.parameters)?.[1]));
  return shown.remote_host ? trained : Math.min(own ?? OLLAMA_DEFAULT, trained ?? Number.POSITIVE_INFINITY);
}

async function askEach(ask: Ask, model: string): Promise<Window | undefined> {
  const entry = await listed(ask, "/models", model);
  const props = async () => Props.safeParse(await ask(`/../props?${new URLSearchParams({ model })}`)).data;
  const loaded =
    entry?.max_model_len ??
    entry?.meta?.n_ctx ??
    (await props())?.default_generation_settings.n_ctx ??
    (await listed(ask, "/../api/v0/models", model))?.loaded_context_length;
  const ofOllama = loaded ? undefined : await askOllama(ask, model);
  // The listing's other fields come last: a local server may list what a model was trained for, and load it with less.
  const tokens = loaded ?? ofOllama ?? entry?.context_length ?? entry?.context_window ?? entry?.max_context_length;
  return tokens ? { tokens, cutsSilently: ofOllama !== undefined } : undefined;
}

/** The window that the server has for a model, if it tells. Rejects when it cannot say just now. */
export async function askWindow(endpoint: Endpoint, model: string): Promise<Window | undefined> {
  let passing: unknown;
  const ask: Ask = (path, body, timeoutMs = ASKING_MS) =>
    endpoint.json(path, body, AbortSignal.timeout(timeoutMs)).catch((error) => {
      if (error instanceof ModelFault && error.details.isUnreachable) throw error;
      if (error instanceof ModelFault && error.details.status === 503) passing = error;
    });
  const window = await askEach(ask, model);
  if (!window && passing) throw passing;
  return window;
}
