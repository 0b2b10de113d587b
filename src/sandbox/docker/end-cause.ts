import type { IncomingMessage } from "node:http";
import { createInterface } from "node:readline";
import type Docker from "dockerode";
import { SandboxFault } from "../fault.js";

/** How long a busy engine may take to notice that a container has ended. */
const NOTICE_MS = 15_000;
/** A kill takes a while to close the stream, so one from this long before the request counts too. */
const LOOK_BACK_MS = 60_000;
/** The news that memory ran out comes by another way than that of the end, and may be the later. */
const STRAGGLER_MS = 100;
const KILLED = "137";

interface EngineEvent {
  Action: string;
  timeNano: number;
  /** Only Podman's have `containerExitCode`. */
  Actor: { Attributes: { exitCode?: string; containerExitCode?: string } };
}

/** From the date on its reply to a ping. `/info` has the time too, but Podman takes seconds over that. */
function timeOf(docker: Docker, abortSignal: AbortSignal): Promise<number> {
  return new Promise((resolve, reject) => {
    const request = { method: "GET", path: "/_ping", isStream: true, statusCodes: { 200: true }, abortSignal };
    docker.modem.dial(request, (error, reply) => {
      if (error) reject(error);
      else resolve(Date.parse((reply as IncomingMessage).resume().headers.date ?? "") || Date.now());
    });
  });
}

/** A container's events, from `ms` ago to its end. That is by the engine's clock, which may be far from ours. */
async function eventsOf(docker: Docker, id: string, ms: number): Promise<EngineEvent[]> {
  const events: EngineEvent[] = [];
  const enough = new AbortController();
  let timer = setTimeout(() => enough.abort(), NOTICE_MS);
  try {
    const abortSignal = enough.signal;
    const since = Math.floor(((await timeOf(docker, abortSignal)) - ms) / 1000);
    const input = await docker.getEvents({ since, filters: { container: [id] }, abortSignal });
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
  const events = await eventsOf(docker, id, elapsedMs + LOOK_BACK_MS);
  const end = events.find(({ Action }) => Action === "die");
  if (!end || events.some(({ Action }) => Action === "kill" || Action === "stop")) {
    return new SandboxFault("removed", "The sandbox was removed from outside, or the Docker engine stopped.");
  }
  const { exitCode, containerExitCode } = end.Actor.Attributes;
  // The supervisor exits cleanly only when it finds its stream closed, so that came first.
  if (exitCode === "0") return new SandboxFault("removed", "The connection to the Docker engine was lost.");
  const began = end.timeNano - elapsedMs * 1e6;
  const ranOut = events.some(({ Action, timeNano }) => Action === "oom" && timeNano >= began);
  if (ranOut) return new SandboxFault("memory", "The whole sandbox ran out of memory.");
  // Podman has no event for that, and does not always record a forced removal in time.
  if (containerExitCode === KILLED) return new SandboxFault("exited", "The sandbox was killed, probably for memory.");
  return new SandboxFault("exited", "The sandbox ended unexpectedly.");
}
