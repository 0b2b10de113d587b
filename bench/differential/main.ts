import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { openCore } from "../../src/service/core.js";
import { countFrom, defaultFlags } from "../../src/service/flags.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { Difference, runSequence, type Tally } from "./differential.js";
import { TOPICS, type TopicName } from "./plan.js";

/** Every pair of topics comes up in turn, and each one alone. */
function topicsOf(seed: number): TopicName[] {
  const names = Object.keys(TOPICS) as TopicName[];
  const places = [seed, seed + Math.floor(seed / names.length)].map((place) => place % names.length);
  return names.filter((_, place) => places.includes(place));
}

export async function main(): Promise<void> {
  const options = new Command("differential")
    .description("run the same cells straight through, with evictions and with crashes, and compare what they show")
    .option("--seed <number>", "that of the first sequence; each next one has one more", countFrom(0), 0)
    .option("--sequences <count>", "sequences of cells", countFrom(1), 64)
    .option("--cells <count>", "cells in a sequence", countFrom(1), 60)
    .option("--evictions <count>", "evictions in a sequence", countFrom(1), 4)
    .parse()
    .opts<Record<"seed" | "sequences" | "cells" | "evictions", number>>();
  const dataDir = mkdtempSync(join(tmpdir(), "threadbox-differential-"));
  const core = await openCore(
    { ...defaultFlags(), dataDir, pool: 0 },
    { host: terminalHost(), onError: console.error },
  );
  const tally: Tally = {};
  let differences = 0;
  try {
    for (let seed = options.seed; seed < options.seed + options.sequences; seed++) {
      const topics = topicsOf(seed);
      console.error(`Seed ${seed}: ${topics.join(", ")}`);
      await runSequence(core, { ...options, seed, topics }, tally).catch((error) => {
        if (!(error instanceof Difference)) throw error;
        const path = join(tmpdir(), `threadbox-difference-${seed}.py`);
        writeFileSync(path, error.cells.join("\n# %%\n"));
        console.error(`${error.message}\nIts cells are in ${path}.`);
        differences++;
      });
    }
  } finally {
    await core.close();
    rmSync(dataDir, { recursive: true, force: true });
  }
  for (const name of Object.keys(tally).sort()) console.log(`${String(tally[name]).padStart(6)}  ${name}`);
  console.log(`${differences} of ${options.sequences} sequences had a silent difference.`);
  process.exitCode = Number(differences > 0);
}
