import { expect, test } from "vitest";
import { serverForFile } from "../support/server.js";

const server = serverForFile();

test("variables last from cell to cell, and stay in their thread", async () => {
  const thread = server.client.newThread();
  expect(await thread.run("total = 20")).toMatchObject({ kinds: [], outcome: "ok", variables: "kept" });
  expect((await thread.run("total + 1")).logs).toBe("21");
  expect((await server.client.newThread().run("total")).logs).toContain("NameError");
});
