import { ThreadboxError } from "../errors.js";
import type { Handler } from "../replicas/answerer.js";
import type { Procedure } from "../replicas/replicas.js";
import { Unreachable } from "../replicas/wire.js";
import { type CellEvent, ForwardedCell, observerFor } from "./cells/forwarded.js";
import type { CellRequest, FinishedStep, StepObserver, ThreadRef } from "./cells/step.js";
import { Interpreter, type InterpreterOptions } from "./interpreter.js";
import { holdOn, Routing, type RoutingOptions, type Work } from "./threads/routing.js";
import type { SandboxStatus } from "./threads/status.js";
import type { WorkspaceLayout } from "./workspace/layout.js";

type Options = InterpreterOptions & Omit<RoutingOptions, "isLive">;
type Routed<Input, Result> = (ref: ThreadRef, input: Input) => Promise<Result>;
type Layout = Omit<WorkspaceLayout, "files"> & { files: Parameters<WorkspaceLayout["files"]["set"]>[] };

/** The interpreter of all replicas: what needs a thread's queue or sandbox is done by the replica that holds it. */
export class SharedInterpreter extends Interpreter {
  readonly #options: Options;
  readonly #routing: Routing;
  readonly #forwarded = new Map<ForwardedCell, Promise<unknown>>();
  readonly #execute: Procedure<[ThreadRef, CellRequest], { result: FinishedStep } | undefined, CellEvent>;
  readonly #attach: Routed<string[], [string, string][]>;
  readonly #removeFile: Routed<string, void>;
  readonly #applyLayout: Routed<Layout, void>;
  readonly #evict: Routed<null, void>;
  readonly #reset: Routed<null, void>;
  readonly #delete: Routed<number | null, void>;
  readonly #interrupt: Routed<null, boolean>;
  readonly #status: Routed<null, SandboxStatus>;
  readonly #list: Procedure<string, SandboxStatus[]>;

  constructor(options: Options) {
    super({ ...options, onLeave: (ref) => this.#routing.releaseIfIdle(ref) });
    this.#options = options;
    this.#routing = new Routing({ ...options, isLive: (ref) => this.isLive(ref) });
    this.#execute = this.#define("execute", ([ref, request]: [ThreadRef, CellRequest], { signal, onEvent }) =>
      super.execute(ref, { ...request, signal }, observerFor(onEvent)),
    );
    this.#attach = this.#routed("attach", async (ref, ids) => [...(await super.attach(ref, ids))]);
    this.#removeFile = this.#routed("remove-file", (ref, path) => super.removeFile(ref, path));
    this.#applyLayout = this.#routed("lay-out", (ref, to) =>
      super.applyLayout(ref, { ...to, files: new Map(to.files) }),
    );
    this.#evict = this.#routed("evict", (ref) => super.evict(ref));
    this.#reset = this.#routed("reset", (ref) => super.reset(ref));
    this.#delete = this.#routed("delete", (ref, since) => super.deleteThread(ref, since ?? undefined));
    this.#interrupt = this.#unqueued("interrupt", (ref) => super.interrupt(ref));
    this.#status = this.#unqueued("status", (ref) => super.sandboxStatus(ref));
    this.#list = options.replicas.define("threads.list", (tenant: string) => super.listSandboxes(tenant));
  }

  #define<Input, Result, Event>(name: string, here: Handler<[ThreadRef, Input], Result, Event>) {
    const accept: Handler<[ThreadRef, Input], { result: Result } | undefined, Event> = (input, call) =>
      this.#routing.accept(input[0], () => here(input, call));
    return this.#options.replicas.define(`threads.${name}`, accept);
  }

  /** What waits for another replica is bounded too. Under an id of its own, or it would be counted twice. */
  #route<T>(ref: ThreadRef, work: Work<T>, bytes = 0): Promise<T> {
    const waiting = { ...ref, id: `${ref.id}/routing` };
    return this.backlog.admit(waiting, bytes, () => this.#routing.route(ref, work)).then(({ result }) => result);
  }

  #routed<Input, Result>(name: string, here: Routed<Input, Result>): Routed<Input, Result> {
    const { at } = this.#define(name, ([ref, input]: [ThreadRef, Input]) => here(ref, input));
    return (ref, input) =>
      this.#routing.isHere(ref)
        ? here(ref, input)
        : this.#route(ref, { here: () => here(ref, input), at: (replica) => at(replica, [ref, input]) });
  }

  /** For what takes no turn in the thread's queue, and so no hold. */
  #unqueued<Result>(name: string, here: (ref: ThreadRef) => Promise<Result>): Routed<null, Result> {
    const { holds, replicas } = this.#options;
    const { at } = replicas.define(`threads.${name}`, here);
    return async (ref) => {
      const holder = this.#routing.isHere(ref) ? undefined : await holds.otherHolder(holdOn(ref));
      if (!holder) return here(ref);
      return at(holder, ref).catch((error) => {
        if (!(error instanceof Unreachable)) throw error;
        if (this.#options.goesAround) return here(ref);
        throw new ThreadboxError("unavailable", `${error.message} It holds this thread. Try again shortly.`);
      });
    };
  }

  override async execute(ref: ThreadRef, request: CellRequest, observer: StepObserver = {}): Promise<FinishedStep> {
    if (this.#routing.isHere(ref)) return super.execute(ref, request, observer);
    this.check(request);
    const cell = new ForwardedCell(request, observer);
    const work: Work<FinishedStep> = {
      here: () => super.execute(ref, cell.request, cell.observer),
      at: (replica) => cell.send((sent, call) => this.#execute.at(replica, [ref, sent], call)),
      signal: cell.signal,
    };
    const ending = cell.follow(this.#route(ref, work, Buffer.byteLength(request.code)));
    this.#forwarded.set(cell, ending);
    return ending.finally(() => this.#forwarded.delete(cell));
  }

  override async attach(ref: ThreadRef, fileIds: string[]): Promise<Map<string, string>> {
    return new Map(await this.#attach(ref, fileIds));
  }

  override async removeFile(ref: ThreadRef, path: string): Promise<void> {
    await this.#removeFile(ref, path);
  }

  override async applyLayout(ref: ThreadRef, layout: WorkspaceLayout): Promise<void> {
    await this.#applyLayout(ref, { ...layout, files: [...layout.files] });
  }

  override async evict(ref: ThreadRef): Promise<void> {
    await this.#evict(ref, null);
  }

  override async reset(ref: ThreadRef): Promise<void> {
    await this.#reset(ref, null);
  }

  override async deleteThread(ref: ThreadRef, untouchedSince?: number): Promise<void> {
    await this.#delete(ref, untouchedSince ?? null);
  }

  override interrupt(ref: ThreadRef): Promise<boolean> {
    return this.#interrupt(ref, null);
  }

  override sandboxStatus(ref: ThreadRef): Promise<SandboxStatus> {
    return this.#status(ref, null);
  }

  override async listSandboxes(tenant: string): Promise<SandboxStatus[]> {
    const [own, others] = await Promise.all([super.listSandboxes(tenant), this.#list.atOthers(tenant)]);
    return [own, ...others.values()].flat();
  }

  /** A cell that was sent on from here gets the same grace, since its caller waits here. */
  override async close(graceMs = 0): Promise<void> {
    this.#routing.isClosing = true;
    const interrupt = setTimeout(() => {
      for (const cell of this.#forwarded.keys()) cell.interrupt();
    }, graceMs);
    await Promise.all([super.close(graceMs), Promise.allSettled(this.#forwarded.values())]);
    clearTimeout(interrupt);
    await this.#options.holds.settled();
  }
}
