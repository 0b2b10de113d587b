import { expect } from "vitest";
import { buildImage } from "../../src/setup/image/builder.js";
import { emptyMachine } from "../setup/machine.js";
import type { Case } from "./cases.js";

const BASE = "threadbox-test-shell:1";
const PROXY = "http://127.0.0.1:3128";
const ASK_PROXY = `address=\${http_proxy#http://}; read answer < /dev/tcp/\${address/:/\\/}`;
/** How each engine's builder announces a step. With the containerd image store, Docker 26 has to use the classic one. */
const STEP = { docker: /^ +Step \d/, "rootless-docker": /^ +\[fetch \d/, "rootless-podman": /STEP \d/ };

/** It carries an answer over from one stage to the next, as the product's builds do their packages. */
function dockerfile(getAnswer: string): string {
  return `ARG BASE
FROM \${BASE} AS fetch
COPY host-settings /host-settings
RUN ${getAnswer} && echo "$answer" > /answer
FROM \${BASE}
COPY --from=fetch /answer /answer
RUN read answer < /answer; echo "WARNING: $answer"
`;
}

export const BUILD_CASES: Case[] = [
  {
    title: "a build uses the engine's own builder and a proxy on loopback, or says why it cannot",
    briefly: ["rootless-docker"],
    async run({ guest, name, engine }) {
      await guest.run(`
        systemctl --quiet is-active proxy ||
          systemd-run --quiet --unit proxy socat TCP-LISTEN:3128,bind=127.0.0.1,fork,reuseaddr 'SYSTEM:echo proxied'
        cd "$(mktemp -d)" && mkdir bin && cp /bin/bash bin/sh && cp --parents $(ldd bin/sh | grep -o '/[^ ]*') .
        chmod 755 . && tar -c . | docker --host unix:///run/${name}.socket import - ${BASE}`);
      const machine = emptyMachine({ http_proxy: PROXY });
      const build = (Dockerfile: string) => {
        const files = [{ name: "Dockerfile", content: Buffer.from(Dockerfile) }];
        return buildImage(engine, machine, { name: "built:1", base: BASE, files, labels: { made: "here" } });
      };
      await expect(build(`FROM ${BASE}\nRUN echo last words; exit 1`)).rejects.toThrow(/made:\n {2}last words$/m);
      const reachesProxy = name !== "rootless-docker";
      if (!reachesProxy) {
        await expect(build(dockerfile(ASK_PROXY))).rejects.toThrow(
          /refused.*Rootless Docker has a network of its own/s,
        );
      }
      await build(dockerfile(reachesProxy ? ASK_PROXY : "answer=unproxied"));
      expect(machine.reported).toContain(reachesProxy ? "  WARNING: proxied" : "  WARNING: unproxied");
      expect(machine.reported).toContainEqual(expect.stringMatching(STEP[name]));
      const image = engine.docker.getImage("built:1");
      const [{ Config }, history] = await Promise.all([image.inspect(), image.history()]);
      expect(Config.Labels).toMatchObject({ made: "here" });
      expect(JSON.stringify([Config, history])).not.toContain(PROXY);
    },
  },
];
