// Each case runs straight through in one thread and across an eviction in another. No cell may tell them apart.
import { createHash } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import { evict } from "../../../bench/differential/eviction.js";
import { serverForFile } from "../../support/server.js";
import type { Case } from "./cases/case.js";

export function testExactRestores(families: Record<string, Case[]>, runtime?: string): void {
  const server = serverForFile(runtime ? { runtime } : {});

  async function look(id: string, code: string) {
    const { outcome, logs, images } = await server.client.thread(id).run(code);
    const pictures = await Promise.all(images.map((image) => server.client.download(image)));
    return { outcome, logs, images: pictures.map((bytes) => createHash("sha256").update(bytes).digest("hex")) };
  }

  describe.each(Object.entries(families))("after an eviction, %s", (family, cases) => {
    const [straight, evicted] = [`${family}-straight`, `${family}-evicted`];
    let first: object;

    beforeAll(async () => {
      for (const [title, before] of cases) {
        for (const { outcome, logs } of await Promise.all([look(straight, before), look(evicted, before)])) {
          expect(outcome, `${title}: ${logs}`).toBe("ok");
        }
      }
      // Twice, since what a restore has made must be fit to be saved again.
      await evict(server.service, evicted);
      first = await server.client.thread(evicted).run("pass");
      await evict(server.service, evicted);
    });

    test("nothing is lost and nothing is said", async () => {
      const silent = { variables: "restored", lost_variables: [], logs: "" };
      expect([first, await server.client.thread(evicted).run("pass")]).toMatchObject([silent, silent]);
    });

    test.each(cases)("%s", async (_title, _before, after) => {
      const [expected, found] = await Promise.all([look(straight, after), look(evicted, after)]);
      expect(expected.outcome, expected.logs).toBe("ok");
      expect(found).toEqual(expected);
    });
  });
}
