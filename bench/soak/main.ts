import { Command } from "commander";
import { messageOf } from "../../src/errors.js";
import { countFrom } from "../../src/service/flags.js";
import { formatSize } from "../../src/sizes.js";
import { type SoakOptions, soak } from "./soak.js";

/** How much more memory the end may show than the middle. The collector alone makes it wander. */
const FLAT = 1.15;

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? 0;
}

export async function main(): Promise<void> {
  const options = new Command("soak")
    .description("run the built service through good cells, bad cells and faults, against a model of each thread")
    .option("--seed <number>", "fixes the cells and the faults", countFrom(0), 1)
    .option("--cells <count>", "cells in all", countFrom(20), 2000)
    .option("--threads <count>", "threads", countFrom(1), 20)
    .option("--sandboxes <count>", "the service's --max-sandboxes", countFrom(1), 8)
    .option("--clients <count>", "threads at work at once", countFrom(1), 10)
    .option("--faults <count>", "kills, restarts, removed containers, engine outages and full disks", countFrom(0), 20)
    .parse()
    .opts<SoakOptions>();
  const began = performance.now();
  try {
    const { counts, memory } = await soak({ ...options, report: (line) => console.error(line) });
    for (const name of Object.keys(counts).sort()) console.log(`${String(counts[name]).padStart(6)}  ${name}`);
    const fifth = memory.length / 5;
    const levels = [0, 1, 2, 3, 4].map((part) => median(memory.slice(part * fifth, (part + 1) * fifth)));
    console.log(`Service memory through the second half: ${levels.map(formatSize).join(", ")}`);
    // The first fifth is a new process warming up.
    if ((levels[4] ?? 0) > (levels[1] ?? 0) * FLAT) throw new Error("the service's memory grew");
    console.log(`Nothing lost and no container left, in ${Math.round((performance.now() - began) / 1000)} s.`);
  } catch (error) {
    console.error(`The soak failed with seed ${options.seed}: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
