export interface ServerEvent {
  event: string;
  data: unknown;
}

/** The service's server-sent events, up to `done`. EventSource can neither POST nor send a key. */
export async function* readEvents(body: ReadableStream<Uint8Array>): AsyncGenerator<ServerEvent> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let unfinished = "";
  let event = "";
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = decoder.decode(chunk.value, { stream: true }).split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("event: ")) event = line.slice(7);
        if (!line.startsWith("data: ")) continue;
        if (event === "done") return;
        yield { event, data: JSON.parse(line.slice(6)) };
      }
    }
  } catch (cause) {
    throw new Error("The connection to the service was lost.", { cause });
  } finally {
    await reader.cancel().catch(() => {});
  }
  throw new Error("The connection to the service was lost.");
}
