import PQueue from "p-queue";
import { useEffect, useMemo, useState } from "preact/hooks";
import { messageOf } from "../../errors.js";
import { ifMissing, useApi } from "../api/client.js";
import { withDelta, withItem } from "../api/deltas.js";
import { type Loaded, useLoaded, useRepeated } from "../api/loading.js";
import type { Language, List, Step } from "../api/types.js";

const PAGE = 40;
const POLL_MS = 1000;
const IDLE_POLL_MS = 5000;

/** A cell that has been sent and has no step yet. */
export interface Pending {
  code: string;
  language: Language;
  /** Why the service refused it. */
  error?: string;
}

export interface Cells {
  steps: Loaded<Step[]>;
  pending: Pending[];
  isBusy: boolean;
  /** Undefined when the first cell is in view. */
  showEarlier?(): Promise<void>;
  run(cell: Pending): void;
  dismiss(cell: Pending): void;
  /** Withdraws a cell that waits in line. Otherwise stops the running one, and holds back those behind it. */
  stop(waiting?: Pending): Promise<void>;
}

/** A thread's cells: those in the store, the one that streams, and those that wait. */
export function useCells(threadId: string, onFinished: () => void): Cells {
  const api = useApi();
  const path = `/threads/${threadId}/executions`;
  const [steps, setSteps] = useState<Step[]>([]);
  const [hasEarlier, setHasEarlier] = useState(false);
  const [pending, setPending] = useState<Pending[]>([]);
  const [isStreaming, setStreaming] = useState(false);
  const queue = useMemo(() => ({ turns: new PQueue({ concurrency: 1 }), waiting: new Set<Pending>() }), []);
  const leaving = useMemo(() => new AbortController(), []);
  // A browser has six connections to a host, so a stream that nobody reads must not keep one.
  useEffect(() => () => leaving.abort(), []);

  const readPage = async (after?: string): Promise<true> => {
    const query = `?limit=${PAGE}${after ? `&after=${after}` : ""}`;
    const page = await api.get<List<Step>>(path + query).catch(ifMissing<List<Step>>({ data: [] }));
    setSteps((later) => later.reduce(withItem, page.data.toReversed()));
    setHasEarlier(page.has_more ?? false);
    return true;
  };
  const first = useLoaded(readPage, []);
  const put = (step: Step): void => setSteps((before) => withItem(before, step));

  // After a reload, or when another client began it, a cell has no stream here.
  const isRunning = steps.some(({ status }) => status === "in_progress");
  const isSending = pending.some(({ error }) => !error);
  const poll = async (): Promise<void> => {
    const unfinished = steps.findIndex(({ execution }) => !execution);
    const known = unfinished < 0 ? steps.at(-1) : steps[unfinished - 1];
    const query = `?order=asc&limit=${PAGE}${known ? `&after=${known.id}` : ""}`;
    const { data = [] } = (await api.get<List<Step>>(path + query).catch(() => undefined)) ?? {};
    // A stream may have begun meanwhile, and knows more of its cell.
    const isNews = (step: Step, before: Step[]) => step.execution || !before.some(({ id }) => id === step.id);
    for (const step of data) setSteps((before) => (isNews(step, before) ? withItem(before, step) : before));
    if (data.some(({ execution }) => execution)) onFinished();
  };
  useRepeated(poll, isStreaming || steps.length === 0 ? undefined : isRunning ? POLL_MS : IDLE_POLL_MS);

  const dismiss = (cell: Pending): void => setPending((before) => before.filter((other) => other !== cell));
  const refuse = (cell: Pending, error: string): void =>
    setPending((before) => before.map((other) => (other === cell ? { ...cell, error } : other)));

  const execute = async (cell: Pending): Promise<void> => {
    if (!queue.waiting.delete(cell)) return;
    const request = { code: cell.code, language: cell.language };
    // Cells that were waiting when the view was left still run.
    if (leaving.signal.aborted) return void (await api.post(path, request).catch(() => {}));
    let step: Step | undefined;
    try {
      for await (const { event, data } of api.stream(path, request, leaving.signal)) {
        step = event.endsWith(".delta") ? withDelta(step, (data as { delta: unknown }).delta) : (data as Step);
        if (event.endsWith(".created")) {
          setStreaming(true);
          dismiss(cell);
        }
        if (step) put(step);
      }
    } catch (error) {
      // A cell that has begun goes on, and polling takes over.
      if (!step) refuse(cell, messageOf(error));
    }
    setStreaming(false);
    onFinished();
  };

  return {
    steps: { ...first, data: first.data && steps },
    pending,
    isBusy: isSending || isRunning,
    showEarlier: hasEarlier ? async () => void (await readPage(steps[0]?.id)) : undefined,
    run({ code, language }) {
      const cell = { code, language };
      setPending((before) => [...before, cell]);
      queue.waiting.add(cell);
      void queue.turns.add(() => execute(cell));
    },
    dismiss,
    async stop(waiting) {
      if (waiting && queue.waiting.delete(waiting)) return refuse(waiting, "Not run, because you stopped it.");
      for (const cell of queue.waiting) refuse(cell, "Not run, because the cell before it was stopped.");
      queue.waiting.clear();
      await api.post(`/threads/${threadId}/interrupt`);
    },
  };
}
