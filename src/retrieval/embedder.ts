import OpenAI from "openai";
import { z } from "zod";
import { messageOf, ThreadboxError } from "../errors.js";

export interface EmbedderOptions {
  url: string;
  key?: string;
  model: string;
}

const Reply = z.object({
  data: z.array(z.object({ index: z.int().optional(), embedding: z.array(z.number()).min(1) })),
});

function unitVector(values: number[]): Float32Array {
  const length = Math.sqrt(values.reduce((sum, value) => sum + value * value, 0)) || 1;
  return Float32Array.from(values, (value) => value / length);
}

/** Any OpenAI-compatible embeddings endpoint. */
export class Embedder {
  readonly model: string;
  readonly #client: OpenAI;

  constructor({ url, key, model }: EmbedderOptions) {
    this.model = model;
    // The nulls keep the SDK from sending what it finds in the environment.
    const identity = { apiKey: key || "none", adminAPIKey: null, organization: null, project: null };
    this.#client = new OpenAI({ baseURL: url, ...identity, maxRetries: 3, timeout: 120_000 });
  }

  /** A vector of length 1 for each text. */
  async embed(input: string[], options: { signal?: AbortSignal; maxRetries?: number }): Promise<Float32Array[]> {
    try {
      // Not every server knows base64, which the SDK would ask for.
      const reply = await this.#client.embeddings.create(
        { model: this.model, input, encoding_format: "float" },
        options,
      );
      const vectors = Reply.safeParse(reply).data?.data.toSorted((a, b) => (a.index ?? 0) - (b.index ?? 0));
      if (vectors?.length !== input.length) throw new Error("its reply is not one vector for each text.");
      return vectors.map(({ embedding }) => unitVector(embedding));
    } catch (cause) {
      options.signal?.throwIfAborted();
      // A refusal of the key may quote it.
      const reason = cause instanceof OpenAI.AuthenticationError ? "it refused --embedding-key." : messageOf(cause);
      throw new ThreadboxError("unavailable", `The embedding model failed: ${reason.slice(0, 500)}`, { cause });
    }
  }
}
