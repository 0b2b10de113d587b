import type { ErrorBody } from "../http/errors.js";

export interface ClientOptions {
  apiKey: string;
  /** Where the service is, with or without /v1. By default, http://127.0.0.1:8080. */
  baseURL?: string;
  /** In place of the global one. A Hono app's `request` reaches a service in the same process. */
  fetch?: (url: string, init: RequestInit) => Response | Promise<Response>;
}

/** The service refused a request, or failed at it. What code does in a cell is never an error. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  readonly status: number;
  readonly code: string | null;
  /** The request field at fault. */
  readonly param: string | null;

  constructor(status: number, { message, code, param }: Partial<ErrorBody["error"]>) {
    super(message ?? `The service answered with status ${status}.`);
    this.status = status;
    this.code = code ?? null;
    this.param = param ?? null;
  }
}

export interface Call {
  body?: object;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** Requests to a service's /v1. None is ever repeated, since its cell may have run. */
export class Connection {
  readonly #root: string;
  readonly #apiKey: string;
  readonly #fetch: NonNullable<ClientOptions["fetch"]>;

  constructor({ apiKey, baseURL = "http://127.0.0.1:8080", fetch: send }: ClientOptions) {
    if (!apiKey) throw new TypeError("Give an apiKey. `threadbox keys create` makes one.");
    this.#root = `${baseURL.replace(/(\/v1)?\/*$/, "")}/v1`;
    this.#apiKey = apiKey;
    this.#fetch = send ?? ((url, init) => fetch(url, init));
  }

  async send(method: string, path: string, { body, headers, signal }: Call = {}): Promise<Response> {
    const isJson = body !== undefined && !(body instanceof FormData);
    const response = await this.#fetch(this.#root + path, {
      method,
      signal,
      body: isJson ? JSON.stringify(body) : body,
      headers: {
        authorization: `Bearer ${this.#apiKey}`,
        ...(isJson && { "content-type": "application/json" }),
        ...headers,
      },
    });
    if (response.ok) return response;
    // A proxy on the way may answer with a page of its own.
    const refusal = (await response.json().catch(() => null)) as Partial<ErrorBody> | null;
    throw new ApiError(response.status, refusal?.error ?? {});
  }

  async json<T>(method: string, path: string, call?: Call): Promise<T> {
    return (await (await this.send(method, path, call)).json()) as T;
  }
}

/** An id as one part of a URL's path. No escaping keeps `..` from being read as a step up. */
export function segment(id: string): string {
  if (/^\.{0,2}$/.test(id)) throw new TypeError(`${JSON.stringify(id)} cannot be an id.`);
  return encodeURIComponent(id);
}
