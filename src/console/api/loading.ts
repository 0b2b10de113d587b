import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../errors.js";
import { useApi } from "./client.js";
import type { List } from "./types.js";

export interface Loaded<T> {
  /** The last value that arrived. It stays while a reload is under way, or has failed. */
  data?: T;
  error?: string;
  reload(): Promise<void>;
}

/** Loads a value whenever `inputs` change, and every `everyMs` while the tab is in view. */
export function useLoaded<T>(load: () => Promise<T>, inputs: unknown[], everyMs?: number): Loaded<T> {
  const [state, setState] = useState<Omit<Loaded<T>, "reload">>({});
  const latest = useRef(0);
  const reload = useCallback(async () => {
    const turn = ++latest.current;
    const result = await load().then(
      (data) => ({ data, error: undefined }),
      (error) => ({ error: messageOf(error) }),
    );
    if (turn === latest.current) setState((before) => ({ ...before, ...result }));
  }, inputs);
  useEffect(() => void reload(), [reload]);
  useRepeated(reload, everyMs);
  return { ...state, reload };
}

/** Calls `task` with a pause of `everyMs` between calls, while the tab is in view. */
export function useRepeated(task: () => Promise<unknown>, everyMs: number | undefined): void {
  const current = useRef(task);
  current.current = task;
  useEffect(() => {
    if (!everyMs) return;
    let isStopped = false;
    const repeat = async (): Promise<void> => {
      if (!isStopped && !document.hidden) await current.current();
      if (!isStopped) setTimeout(repeat, everyMs);
    };
    setTimeout(repeat, everyMs);
    return () => {
      isStopped = true;
    };
  }, [everyMs]);
}

export type Paged<Item> = Loaded<List<Item>> & { more(): void };

/** The newest items of a list, of which `more` shows another `size`. */
export function usePaged<Item extends { id: string }>(path: string, size: number, everyMs?: number): Paged<Item> {
  const api = useApi();
  const [pages, setPages] = useState(1);
  const load = async (): Promise<List<Item>> => {
    const list: List<Item> = { data: [], has_more: true };
    for (let page = 0; page < pages && list.has_more; page++) {
      const after = page > 0 ? `&after=${list.data.at(-1)?.id}` : "";
      const { data, has_more } = await api.get<List<Item>>(`${path}?limit=${size}${after}`);
      Object.assign(list, { data: [...list.data, ...data], has_more });
    }
    return list;
  };
  return { ...useLoaded(load, [path, pages], everyMs), more: () => setPages(pages + 1) };
}
