import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { type EmbedOptions, type RequestVectors, TooLarge } from "../../retrieval/embedder.js";
import { Endpoint } from "./endpoint.js";
import { ModelFault } from "./fault.js";
import { PASSING } from "./overflow.js";

const TIMEOUT_MS = 120_000;

/** Besides the words for a prompt that is too long, and the status 413. */
const TOO_LARGE = [
  // llama.cpp, with a 500: tools/server/server-context.cpp. TEI, Gemini and DashScope limit the batch.
  /batch/i,
  // OpenAI's tokens a request, Voyage, Cohere's texts a request.
  /(max|maximum|at most|limit|less than|more than|too many|exceed)\b.{0,60}(token|input|text|item)/i,
  /(token|input|text|item).{0,60}\b(max|maximum|at most|limit|less than|more than|exceed)/i,
];
/** Voyage takes only `base64` here, and sends numbers when the field is left out. */
const NO_FLOAT = /encoding_format|base64/;

const Reply = z.object({
  data: z.array(z.object({ index: z.int().nullish(), embedding: z.array(z.number()).min(1) })),
});

function vectorsIn(reply: unknown, count: number): number[][] {
  const entries = Reply.safeParse(reply).data?.data.toSorted((a, b) => (a.index ?? 0) - (b.index ?? 0));
  if (entries?.length !== count) throw new Error("its reply is not one vector for each text.");
  return entries.map(({ embedding }) => embedding);
}

function errorOf(fault: ModelFault): Error {
  const { status, isUnreachable, refusal = "", isOverflow } = fault.details;
  if (status === 401) return new Error("it refused --embedding-key.");
  const said = fault.said.replace(/^The model('s)?/, (_, owns) => (owns ? "its" : "it"));
  if (isUnreachable) return new Error(said.replace("--model-url", "--embedding-url"));
  const isTooLarge = !PASSING.test(refusal) && TOO_LARGE.some((wording) => wording.test(refusal));
  return isOverflow || isTooLarge ? new TooLarge(said) : new Error(said);
}

/** Any OpenAI-compatible embeddings endpoint. */
export function embeddingsAt({ model, ...address }: { url: string; key?: string; model: string }): RequestVectors {
  const endpoint = new Endpoint(address);
  let takesFloat = true;
  const post = async (input: string[], isFloat: boolean, { signal }: EmbedOptions): Promise<unknown> => {
    const limit = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]);
    return endpoint.json("/embeddings", { model, input, encoding_format: isFloat ? "float" : undefined }, limit);
  };
  return async (input, options) => {
    const { signal, maxRetries = 3 } = options;
    for (let retries = 0, isFloat = takesFloat; ; ) {
      try {
        const vectors = vectorsIn(await post(input, isFloat, options), input.length);
        takesFloat = isFloat;
        return vectors;
      } catch (fault) {
        if (!(fault instanceof ModelFault)) throw fault;
        const { refusal = "", isPassing, retryAfterMs = 500 * 2 ** retries } = fault.details;
        const error = errorOf(fault);
        if (isFloat && NO_FLOAT.test(refusal)) isFloat = false;
        else if (error instanceof TooLarge || !isPassing || retries++ >= maxRetries) throw error;
        else await sleep(Math.min(retryAfterMs, 30_000), undefined, { signal });
      }
    }
  };
}
