import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

export function percentile(samples, share) {
  return samples.toSorted((a, b) => a - b)[Math.ceil(samples.length * share) - 1];
}

/** Takes turns between two samplers, so that whatever else the machine does falls on both. */
export async function alternate(rounds, sampleOurs, samplePeer) {
  const ours = [];
  const peer = [];
  for (let round = 0; round < rounds; round++) {
    ours.push(...[await sampleOurs()].flat());
    peer.push(...[await samplePeer()].flat());
  }
  return { ours, peer };
}

export async function smallCell(thread) {
  assert.equal((await thread.run("print(1)")).logs, "1\n");
}

/** A sampler of `count` small cells, `gapMs` apart. The first is not counted: it may find the sandbox frozen. */
export function smallCells(thread, count, gapMs) {
  return async () => {
    const samples = [];
    for (let cell = 0; cell <= count; cell++) {
      if (gapMs) await sleep(gapMs);
      samples.push(await timed(() => smallCell(thread)));
    }
    return samples.slice(1);
  };
}

export async function warmUp(thread, cells = 300) {
  await smallCells(thread, cells, 0)();
  return thread;
}
