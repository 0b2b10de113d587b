import { EventEmitter, on } from "node:events";
import { ThreadboxError } from "../../errors.js";
import type { Procedure, Replicas } from "../../replicas/replicas.js";
import { Unreachable } from "../../replicas/wire.js";
import type { Followable, LiveResponse, ResponseEvent } from "./live-response.js";

/** The responses that other replicas are making. The caller has checked whose they are. */
export class ResponsesElsewhere {
  readonly #has: Procedure<string, boolean>;
  readonly #follow: Procedure<string, void, ResponseEvent>;
  readonly #stop: Procedure<string, void>;

  /** `own` are those that the others may ask this one for. */
  constructor(replicas: Replicas, own: ReadonlyMap<string, LiveResponse>) {
    this.#has = replicas.define("responses.has", async (id: string) => own.has(id));
    this.#stop = replicas.define("responses.stop", async (id: string) => void (await own.get(id)?.stop()));
    this.#follow = replicas.define("responses.follow", async (id: string, { onEvent }) => {
      for await (const event of own.get(id)?.follow() ?? []) onEvent(event);
    });
  }

  async stop(id: string): Promise<void> {
    await this.#stop.atOthers(id);
  }

  async find(id: string): Promise<Followable | undefined> {
    const [replica] = [...(await this.#has.atOthers(id))].find(([, has]) => has) ?? [];
    return replica ? { follow: () => this.#eventsAt(replica, id) } : undefined;
  }

  async *#eventsAt(replica: string, id: string): AsyncGenerator<ResponseEvent> {
    const news = new EventEmitter();
    const events = on(news, "event", { close: ["end"] });
    const following = this.#follow.at(replica, id, { onEvent: (event) => news.emit("event", event) });
    void following.catch(() => {}).then(() => news.emit("end"));
    for await (const [event] of events) {
      yield event;
      if (event.type === "ended") return;
    }
    const cause = await following.catch((error) => (error instanceof Unreachable ? error : Promise.reject(error)));
    throw new ThreadboxError("unavailable", "The stream broke off. Retrieve the response to see how it ended.", {
      cause,
    });
  }
}
