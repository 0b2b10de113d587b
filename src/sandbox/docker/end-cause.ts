import { createInterface } from "node:readline";
import type Docker from "dockerode";
import { SandboxFault } from "../fault.js";

/** How long a busy engine may take to notice that a container has ended. */
const NOTICE_MS = 5000;
/** The news that memory ran out comes by another way than that of the end, and may be the later. */
const STRAGGLER_MS = 100;
const KILLED = "137";

interface EngineEvent {
  Action: string;
  timeNano: number;
  /** Only Podman's have `containerExitCode`. */
  Actor: { Attributes: { exitCode?: string; containerExitCode?: string } };
}

/** A container's events up to its end. No time is named, since the engine's clock may be far from ours. */
async function eventsOf(docker: Docker, id: string): Promise<EngineEvent[]> {
  const events: EngineEvent[] = [];
  const enough = new AbortController();
  let timer = setTimeout(() => enough.abort(), NOTICE_MS);
  try {
    const input = await docker.getEvents({ since: 1, filters: { container: [id] }, abortSignal: enough.signal });
    for await (const line of createInterface({ input, signal: enough.signal })) {
      if (line) events.push(JSON.parse(line));
      if (events.at(-1)?.Action !== "die") continue;
      clearTimeout(timer);
      timer = setTimeout(() => enough.abort(), STRAGGLER_MS);
    }
  } catch {
    // The engine has gone, or the time is up: what it said until then is all there is.
  } finally {
    clearTimeout(timer);
  }
  return events;
}

/** Why a container's stream closed, `elapsedMs` into a request. */
export async function causeOfEnd(docker: Docker, id: string, elapsedMs: number): Promise<SandboxFault> {
  const events = await eventsOf(docker, id);
  const end = events.find(({ Action }) => Action === "die");
  // A kill takes a while to close the stream, so one from before the request counts too.
  if (!end || events.some(({ Action }) => Action === "kill")) {
    return new SandboxFault("removed", "The sandbox was removed from outside, or the Docker engine stopped.");
  }
  const { exitCode, containerExitCode } = end.Actor.Attributes;
  // The supervisor exits cleanly only when it finds its stream closed, so that came first.
  if (exitCode === "0") return new SandboxFault("removed", "The connection to the Docker engine was lost.");
  const began = end.timeNano - elapsedMs * 1e6;
  const ranOut = events.some(({ Action, timeNano }) => Action === "oom" && timeNano >= began);
  // Podman has no such event. Nothing in a sandbox can kill process 1, and the engine has not, which leaves the kernel.
  if (ranOut || containerExitCode === KILLED) return new SandboxFault("memory", "The whole sandbox ran out of memory.");
  return new SandboxFault("exited", "The sandbox ended unexpectedly.");
}
