import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { readEvents, type ServerEvent } from "./events.js";
import type { ErrorBody, FileObject, List } from "./types.js";

const UNREACHABLE = "The service does not answer. Is it still running?";

export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** For `catch`: a thread does not exist until its first cell or file. */
export function ifMissing<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (error instanceof ApiError && error.status === 404) return fallback;
    throw error;
  };
}

/** The public API, as any client sees it. Paths are relative to /v1. */
export class Api {
  readonly #headers: Record<string, string>;
  readonly #onRefused?: () => void;
  readonly #uploaded = new WeakMap<File, string>();

  constructor(key: string, onRefused?: () => void) {
    this.#headers = { authorization: `Bearer ${key}`, "openai-beta": "assistants=v2" };
    this.#onRefused = onRefused;
  }

  #failure(status: number, body: Partial<ErrorBody> | null): ApiError {
    if (status === 401) this.#onRefused?.();
    return new ApiError(body?.error?.message ?? `The service answered with status ${status}.`, status);
  }

  async #request(method: string, path: string, body?: object, signal?: AbortSignal): Promise<Response> {
    const headers = { ...this.#headers, ...(body && { "content-type": "application/json" }) };
    const response = await fetch(`v1${path}`, { method, headers, body: JSON.stringify(body), signal }).catch(() => {
      throw new ApiError(UNREACHABLE, 0);
    });
    if (!response.ok) throw this.#failure(response.status, await response.json().catch(() => null));
    return response;
  }

  async get<T>(path: string): Promise<T> {
    return (await this.#request("GET", path)).json();
  }

  async post<T>(path: string, body: object = {}): Promise<T> {
    return (await this.#request("POST", path, body)).json();
  }

  async delete(path: string): Promise<void> {
    await this.#request("DELETE", path);
  }

  /** Every item of a paged list, oldest first. */
  async all<Item extends { id: string }>(path: string): Promise<Item[]> {
    const items: Item[] = [];
    for (let after = ""; ; after = `&after=${items.at(-1)?.id}`) {
      const page = await this.get<List<Item>>(`${path}?order=asc&limit=100${after}`);
      items.push(...page.data);
      if (!page.has_more) return items;
    }
  }

  /** Aborting stops the listening, not the work. */
  async *stream(path: string, body: object, signal?: AbortSignal): AsyncGenerator<ServerEvent> {
    const response = await this.#request("POST", path, { ...body, stream: true }, signal);
    for await (const item of readEvents(response.body as ReadableStream<Uint8Array>)) {
      if (item.event === "error") throw new ApiError((item.data as ErrorBody["error"]).message, 500);
      yield item;
    }
  }

  content(fileId: string): Promise<Response> {
    return this.#request("GET", `/files/${encodeURIComponent(fileId)}/content`);
  }

  /** With XMLHttpRequest, since fetch cannot tell how much it has sent. */
  upload(file: File, onProgress?: (fraction: number) => void): Promise<FileObject> {
    const form = new FormData();
    form.set("purpose", "assistants");
    form.set("file", file);
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest();
      request.open("POST", "v1/files");
      request.responseType = "json";
      for (const [name, value] of Object.entries(this.#headers)) request.setRequestHeader(name, value);
      request.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
      request.onerror = () => {
        const causes = "It may be a folder or past the upload limit, or the service may have stopped.";
        reject(new ApiError(`${file.name} could not be sent. ${causes}`, 0));
      };
      request.onload = () =>
        request.status === 200 ? resolve(request.response) : reject(this.#failure(request.status, request.response));
      request.send(form);
    });
  }

  /** The file's id. A form that is sent again after a refusal does not upload its files again. */
  async uploadOnce(file: File): Promise<string> {
    const id = this.#uploaded.get(file) ?? (await this.upload(file)).id;
    this.#uploaded.set(file, id);
    return id;
  }
}

export const ApiContext = createContext<Api | undefined>(undefined);

export function useApi(): Api {
  return useContext(ApiContext) as Api;
}
