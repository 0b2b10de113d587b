import { randomUUID } from "node:crypto";
import { Writable } from "node:stream";
import { expect } from "vitest";
import { engine } from "./machine.js";

export function newImageName(): string {
  return `threadbox-test-${randomUUID()}`;
}

/** Leaves the layers below it, so that a second run of the tests finds them in the cache. */
export async function removeImage(name: string): Promise<void> {
  await engine.docker
    .getImage(name)
    .remove({ force: true, noprune: true })
    .catch(() => {});
}

/** What a shell command prints in a container of `image`, as root and with no network. */
export async function printedIn(image: string, command: string): Promise<string> {
  let printed = "";
  const output = new Writable({
    write(chunk, _, done) {
      printed += chunk;
      done();
    },
  });
  const options = { User: "0", Entrypoint: ["sh", "-c"], HostConfig: { NetworkMode: "none" } };
  const [, container] = await engine.docker.run(image, [command], output, options);
  await container.remove({ v: true });
  return printed.replaceAll("\r", "").trim();
}

/** Checks an image's settings, its history, and the folders where a build could have left something. */
export async function expectNoTrace(image: string, secret: string): Promise<void> {
  const handle = engine.docker.getImage(image);
  const [{ Config }, history] = await Promise.all([handle.inspect(), handle.history()]);
  expect(JSON.stringify([Config, history])).not.toContain(secret);
  expect(Config.Env.join(" ")).not.toMatch(/proxy|index_url|cert|npm_config/i);
  const folders = "/etc /root /home /tmp /var/log /opt/*.json /opt/python/*.c* $(find /opt -name '*.dist-info')";
  const search = `ls -d /host-settings /wanted; grep -rlF ${secret} ${folders}`;
  expect(await printedIn(image, `{ ${search}; } 2> /dev/null; echo searched`)).toBe("searched");
}
