const UPKEEP_EVERY_MS = 5000;

/** Runs `chores` now and then every few seconds. Returns a function that stops them. */
export async function keepUp(
  chores: (() => Promise<unknown>)[],
  onError: (error: unknown) => void,
): Promise<() => Promise<void>> {
  let timer: NodeJS.Timeout | undefined;
  let isStopped = false;
  const failing = new Set<unknown>();
  const round = async (): Promise<void> => {
    for (const chore of chores) {
      try {
        if (!isStopped) await chore();
        failing.delete(chore);
      } catch (error) {
        // While the engine is away or the disk is full, once is enough.
        if (!failing.has(chore) && !isStopped) onError(error);
        failing.add(chore);
      }
    }
    const again = (): void => {
      current = round();
    };
    if (!isStopped) timer = setTimeout(again, UPKEEP_EVERY_MS).unref();
  };
  let current = round();
  await current;
  return () => {
    isStopped = true;
    clearTimeout(timer);
    return current;
  };
}
