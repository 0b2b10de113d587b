/** Each kind of cell, with how many of a hundred are of that kind. */
const MIX = { good: 84, error: 6, timeout: 1, stuck: 1, segfault: 3, exit: 2, hog: 1, disconnect: 2 };
export type CellKind = keyof typeof MIX;

/** The first two end the service. They come only in the first half, so that the second shows one process's memory. */
const FAULTS = ["kill", "restart", "remove", "engine", "disk"] as const;
export type Fault = (typeof FAULTS)[number];

export interface PlannedCell {
  number: number;
  kind: CellKind;
  /** The variable that it sets to its number. */
  variable: string;
  /** The file that it writes its number to, or removes. */
  file: string;
  removesFile: boolean;
  /** Strikes about as this cell begins. */
  fault: Fault | undefined;
}

/** Some cells in a row on one thread, as in a turn of a conversation. */
export interface Turn {
  thread: number;
  cells: PlannedCell[];
}

export interface PlanOptions {
  seed: number;
  cells: number;
  threads: number;
  faults: number;
}

/** Whole numbers below a bound, from a linear congruential generator's high bits. */
export function seeded(seed: number): (bound: number) => number {
  let state = seed >>> 0;
  return (bound) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

/** The seed fixes the cells and the faults. How they interleave is up to the machine. */
export function makePlan({ seed, cells, threads, faults }: PlanOptions): Turn[] {
  const below = seeded(seed);
  const hundred = Object.entries(MIX).flatMap(([kind, count]) => Array<CellKind>(count).fill(kind as CellKind));
  const faultAt = new Map<number, Fault | undefined>();
  for (let index = 0; index < faults; index++) {
    const at = Math.floor(((index + 1) * cells) / (faults + 1));
    const choice = at < cells / 2 ? FAULTS : FAULTS.slice(2);
    faultAt.set(at, choice[index % choice.length]);
  }
  let deck: CellKind[] = [];
  const planCell = (number: number): PlannedCell => {
    // Dealt rather than drawn, so that every hundred cells have every kind.
    if (deck.length === 0) deck = [...hundred];
    const [kind = "good"] = deck.splice(below(deck.length), 1);
    const variable = below(8) === 0 ? "stream" : `v${below(5)}`;
    return { number, kind, variable, file: `f${below(4)}`, removesFile: below(6) === 0, fault: faultAt.get(number) };
  };
  const turns: Turn[] = [];
  for (let next = 0; next < cells; ) {
    const length = Math.min(1 + below(15), cells - next);
    turns.push({ thread: below(threads), cells: Array.from({ length }, () => planCell(next++)) });
  }
  return turns;
}
