const KEEP_ALIVE_MS = 15_000;

/** Server-sent events. Sending never waits and never fails, so work goes on when the client has left. */
export class EventStream {
  readonly #body: ReadableStream<Uint8Array>;
  readonly #keepAlive = setInterval(() => this.#write(": keep-alive\n\n"), KEEP_ALIVE_MS).unref();
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;

  /** `onLeave` is called if the client goes before the end. */
  constructor(onLeave?: () => void) {
    this.#body = new ReadableStream({
      start: (controller) => {
        this.#controller = controller;
      },
      cancel: () => {
        this.#controller = undefined;
        this.close();
        onLeave?.();
      },
    });
  }

  #write(text: string): void {
    this.#controller?.enqueue(Buffer.from(text));
  }

  send(event: string, data: unknown): void {
    this.#write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
  }

  /** The last event of an Assistants stream. */
  done(): void {
    this.#write("event: done\ndata: [DONE]\n\n");
    this.close();
  }

  close(): void {
    clearInterval(this.#keepAlive);
    this.#controller?.close();
    this.#controller = undefined;
  }

  response(): Response {
    const headers = { "content-type": "text/event-stream", "cache-control": "no-cache", "x-accel-buffering": "no" };
    return new Response(this.#body, { headers });
  }
}
