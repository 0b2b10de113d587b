import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import type { Lease } from "../store/lease.js";
import { urlOf } from "./address.js";
import { Answerer, type Handler } from "./answerer.js";
import { Link } from "./link.js";
import { type Call, Unreachable } from "./wire.js";

/** Work that one replica can ask of another. Its input, events and result must survive JSON. */
export interface Procedure<Input, Result, Event = never> {
  at(replica: string, input: Input, call?: Call<Event>): Promise<Result>;
  /** The results of the other replicas that answer, by their ids. */
  atOthers(input: Input): Promise<Map<string, Result>>;
}

/** The other processes on this store. */
export class Replicas {
  readonly answerer: Answerer;
  readonly #lease: Lease;
  readonly #links = new Map<string, Promise<Link>>();
  #listener: Server | undefined;
  #isClosed = false;

  constructor(lease: Lease, onError: (error: unknown) => void) {
    this.#lease = lease;
    this.answerer = new Answerer(onError);
  }

  /** Says that `url` leads to a server which hands `answerer` its upgrades. */
  advertise(url: string): Promise<void> {
    return this.#lease.advertise({ url: url.replace(/\/+$/, ""), secret: this.answerer.secret });
  }

  /** For a process that has no server of its own. */
  async listen(host: string): Promise<void> {
    this.#listener = createServer((_, response) => response.writeHead(404).end()).unref();
    this.#listener.on("upgrade", (...upgrade) => this.answerer.accept(...upgrade));
    await once(this.#listener.listen(0, host), "listening");
    await this.advertise(urlOf(host, (this.#listener.address() as AddressInfo).port));
  }

  /** Two releases run side by side during an upgrade, so a name keeps its meaning. */
  define<Input, Result, Event = never>(
    name: string,
    handler: Handler<Input, Result, Event>,
  ): Procedure<Input, Result, Event> {
    this.answerer.handlers.set(name, handler);
    const at = async (replica: string, input: Input, call: Call<Event> = {}): Promise<Result> =>
      (await (await this.reach(replica)).ask(name, input, call)) as Result;
    const atOthers = async (input: Input): Promise<Map<string, Result>> => {
      const others = [...(await this.#lease.addresses()).keys()].filter((id) => id !== this.#lease.id);
      const results = new Map<string, Result>();
      await Promise.allSettled(others.map(async (id) => results.set(id, await at(id, input))));
      return results;
    };
    return { at, atOthers };
  }

  /** Once this has resolved, questions to that replica leave in the order in which they are asked. */
  reach(replica: string): Promise<Link> {
    const known = this.#links.get(replica);
    if (known) return known;
    const link = this.#connect(replica);
    this.#links.set(replica, link);
    const forget = (): boolean => this.#links.delete(replica);
    void link.then(({ broken }) => broken).then(forget, forget);
    return link;
  }

  async #connect(replica: string): Promise<Link> {
    const address = (await this.#lease.addresses()).get(replica);
    if (!address || this.#isClosed) throw new Unreachable("The replica has no address.");
    const link = new Link(address, () => this.#lease.isAlive(replica));
    await link.opened;
    return link;
  }

  close(): void {
    this.#isClosed = true;
    this.answerer.close();
    this.#listener?.close();
    for (const link of this.#links.values()) void link.then((opened) => opened.close()).catch(() => {});
  }
}
