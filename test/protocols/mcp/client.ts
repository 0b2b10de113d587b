import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import type { RequestOptions } from "@modelcontextprotocol/sdk/shared/protocol.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { expect, onTestFinished } from "vitest";
import { isPng, LOAD, OVERRUN, REPORT, TOTALS } from "../../support/scenario.js";

/** The official SDK's client, with a result's parts sorted by kind. */
export async function connect(transport: Transport) {
  const client = new Client({ name: "test", version: "1" });
  const faults: Error[] = [];
  client.onerror = (error) => faults.push(error);
  await client.connect(transport);
  onTestFinished(() => client.close());
  const call = async (name: string, given: object = {}, options?: RequestOptions) => {
    const { content, isError } = (await client.callTool(
      { name, arguments: { ...given } },
      undefined,
      options,
    )) as CallToolResult;
    return {
      isError: isError ?? false,
      text: content.flatMap((part) => (part.type === "text" ? part.text : [])).join(""),
      images: content.filter((part) => part.type === "image"),
      links: content.filter((part) => part.type === "resource_link"),
    };
  };
  return {
    client,
    faults,
    call,
    run: (code: string, rest: object = {}, options?: RequestOptions) => call("run_code", { code, ...rest }, options),
    read: async (uri = "") => (await client.readResource({ uri })).contents[0],
    tools: async () => (await client.listTools()).tools.map(({ name }) => name).sort(),
  };
}

export type Mcp = Awaited<ReturnType<typeof connect>>;

/** Given sales.csv: a variable is kept, a chart and a file come back, and a timeout can be read. */
export async function expectAnalysis(mcp: Mcp): Promise<void> {
  expect(await mcp.run(LOAD)).toMatchObject({ isError: false });
  const { text, images, links } = await mcp.run(REPORT);
  expect(text).toBe("17\n[Wrote /mnt/data/totals.csv (32 bytes).]");
  expect(images.map(({ mimeType, data }) => [mimeType, isPng(Buffer.from(data, "base64"))])).toEqual([
    ["image/png", true],
  ]);
  expect(links).toMatchObject([{ name: "totals.csv", mimeType: "text/csv" }]);
  expect(await mcp.read(links[0]?.uri)).toMatchObject({ text: TOTALS });
  const overrun = await mcp.run(OVERRUN, { timeout_seconds: 1 });
  expect(overrun).toMatchObject({ isError: true, text: expect.stringContaining("timed out") });
}

/** Output arrives as progress while the cell runs, and cancelling it frees the thread and keeps the variables. */
export async function expectProgressAndCancellation(mcp: Mcp): Promise<void> {
  const cancel = new AbortController();
  const onprogress: RequestOptions["onprogress"] = ({ message }) => message === "began" && cancel.abort("seen enough");
  const running = mcp.run(`kept = 42\n${OVERRUN}`, { timeout_seconds: 600 }, { signal: cancel.signal, onprogress });
  await expect(running).rejects.toThrow("seen enough");
  expect((await mcp.run("kept")).text).toBe("42");
}
