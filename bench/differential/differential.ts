// Runs the same cells in three threads: straight through, with evictions between them, and with crashes between them.
import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { imagesOf, logsOf } from "../../src/interpreter/cells/step.js";
import { partlyRestoredNotice, ROLLED_BACK } from "../../src/interpreter/output/notices.js";
import type { Core } from "../../src/service/core.js";
import { evict } from "./eviction.js";
import { Plan, type TopicName } from "./plan.js";

const TENANT = "default";
const WAYS = ["straight", "evicted", "crashed"] as const;
type Way = (typeof WAYS)[number];

/** Archives hold the time at which they were made, and SQLite moves pages between its files as it sees fit. */
const LIST_FILES = `import contextlib, hashlib, pathlib, sqlite3, zipfile
for file in sorted(pathlib.Path("/mnt/data").rglob("*")):
    if file.is_dir() or file.suffix in (".db-wal", ".db-shm"): continue
    if file.suffix == ".db":
        with contextlib.closing(sqlite3.connect(file)) as opened: content = list(opened.iterdump())
    elif zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as opened: content = [(n, opened.read(n)) for n in opened.namelist() if "docProps" not in n]
    else: content = file.read_bytes()
    print(file, hashlib.sha256(repr(content).encode()).hexdigest())`;

export interface Sequence {
  seed: number;
  topics: TopicName[];
  cells: number;
  /** Spread evenly, the last one before every variable is looked at. */
  evictions: number;
}

/** How often each thing happened. */
export type Tally = Record<string, number>;

export class Difference extends Error {
  /** `cells` are those that the thread which differs has run. */
  constructor(
    message: string,
    readonly cells: string[],
  ) {
    super(message);
  }
}

/** The three threads of one sequence, in step with each other. */
export class Comparison {
  readonly #core: Core;
  readonly #name: string;
  readonly #tally: Tally;
  /** A thread leaves when its logs name a change that the others cannot be given too. */
  readonly #ways = new Set<Way>(WAYS);
  readonly #cells: Record<Way, string[]> = { straight: [], evicted: [], crashed: [] };

  constructor(core: Core, name: string, tally: Tally) {
    this.#core = core;
    this.#name = name;
    this.#tally = tally;
  }

  #count(what: string): void {
    this.#tally[what] = (this.#tally[what] ?? 0) + 1;
  }

  #ref(way: Way) {
    return { tenant: TENANT, id: `${this.#name}-${way}` };
  }

  async #run(way: Way, code: string) {
    const { interpreter, files } = this.#core;
    this.#cells[way].push(code);
    const { outputs, execution } = await interpreter.execute(this.#ref(way), { code });
    let shown = `${execution.outcome}\n${logsOf(outputs).replace(/ at 0x[0-9a-f]+/g, "")}`;
    for (const id of imagesOf(outputs)) {
      const image = await buffer(await files.open(await files.get(TENANT, id)));
      shown += `\nimage ${createHash("sha256").update(image).digest("hex")}`;
    }
    return { ...execution, logs: logsOf(outputs), shown };
  }

  /** Runs a cell in each thread, and throws if one shows something else. */
  async compare(code: string): Promise<void> {
    const ways = [...this.#ways];
    const results = await Promise.all(ways.map((way) => this.#run(way, code)));
    const expected = results[0]?.shown.split("\n") ?? [];
    if (expected.some((line) => line.startsWith("SyntaxError"))) throw new Error(`This cell is not Python:\n${code}`);
    for (const [index, way] of ways.entries()) {
      const found = results[index]?.shown.split("\n") ?? [];
      const line = [...expected, ""].findIndex((_, line) => expected[line] !== found[line]);
      if (line < 0) continue;
      const [wanted, got] = [expected, found].map((lines) => lines.slice(line, line + 12).join("\n"));
      throw new Difference(`The straight thread shows\n${wanted}\nbut the ${way} one shows\n${got}`, this.#cells[way]);
    }
    this.#count(`cells that ended "${results[0]?.outcome}"`);
  }

  #excuse(way: Way, sentences: string): void {
    if (!sentences.trim()) return;
    this.#ways.delete(way);
    this.#count(`threads let off by ${sentences.trim()}`);
  }

  /** Returns the variables that were named as lost, which the other threads then lose too. */
  async evict(): Promise<string[]> {
    if (!this.#ways.has("evicted")) return [];
    await evict(this.#core, this.#ref("evicted").id);
    this.#cells.evicted.push("# evicted");
    const others = [...this.#ways].filter((way) => way !== "evicted");
    const { variables, lost_variables: lost, logs } = await this.#run("evicted", "pass");
    if (variables !== "restored") throw new Difference(`The variables were ${variables}.`, this.#cells.evicted);
    for (const way of others) await this.#run(way, lost.length > 0 ? `del ${lost.join(", ")}` : "pass");
    this.#count("evictions");
    for (const name of lost) this.#count(`named as lost: ${name.replace(/_\d+$/, "")}`);
    this.#excuse("evicted", logs.replace(partlyRestoredNotice(lost), ""));
    return lost;
  }

  async crash(code: string): Promise<void> {
    if (!this.#ways.has("crashed")) return;
    const { variables, logs } = await this.#run("crashed", code);
    if (variables !== "rolled_back") throw new Difference(`The variables were ${variables}.`, this.#cells.crashed);
    this.#count("crashes");
    this.#excuse("crashed", logs.split(ROLLED_BACK)[1] ?? "");
  }

  async close(): Promise<void> {
    for (const way of WAYS) await this.#core.interpreter.deleteThread(this.#ref(way));
  }
}

/** Throws a Difference at the first one that no log has named. */
export async function runSequence(
  core: Core,
  { seed, topics, cells, evictions }: Sequence,
  tally: Tally,
): Promise<void> {
  const plan = new Plan(seed, topics);
  const threads = new Comparison(core, `seed-${seed}`, tally);
  try {
    await threads.compare(plan.firstCell);
    for (let cell = 1; cell <= cells; cell++) {
      await threads.compare(plan.nextCell());
      if ((cell * evictions) % cells < evictions) plan.forget(await threads.evict());
      if (plan.below(4) === 0) await threads.crash(plan.crashingCell());
    }
    for (const code of [...plan.lastCells(), LIST_FILES]) await threads.compare(code);
  } finally {
    await threads.close();
  }
}
