import { expect, test } from "vitest";
import { ROLLED_BACK } from "../../../src/interpreter/output/notices.js";
import { serverForFile } from "../../support/server.js";
import { ROLLBACKS } from "./cases/rollbacks.js";

export function testRollbacks(runtime?: string): void {
  const server = serverForFile(runtime ? { runtime } : {});

  test.each(ROLLBACKS)("after a rollback, $title", async ({ before, dying = "", notice = /^$/, after, shows }) => {
    const thread = server.client.newThread();
    const first = await thread.run(before);
    expect(first.outcome, first.logs).toBe("ok");
    const dead = await thread.run(`${dying}\nimport ctypes; ctypes.string_at(0)`);
    expect(dead.variables, dead.logs).toBe("rolled_back");
    expect(dead.logs.split(ROLLED_BACK)[1]?.trim()).toMatch(notice);
    expect((await thread.run(after)).logs).toMatch(shows);
  });
}
