import { randomUUID } from "node:crypto";
import { expect } from "vitest";
import type { Json } from "../../support/client.js";

// Before the package loads: it must reach nothing but the server under test, and never its default base URL.
for (const name of Object.keys(process.env))
  if (/^(LANG(FUSE|SMITH|CHAIN)_|OTEL_|PROXY$)/.test(name)) delete process.env[name];
Object.assign(process.env, { OTEL_SDK_DISABLED: "true", LANGSMITH_TRACING: "false", LIBRECHAT_CODE_BASEURL: "unset:" });
// It imports node-fetch without declaring it. package.json here supplies version 2, as LibreChat does.
export const agents = await import("@librechat/agents");
const { AIMessage } = await import("@librechat/agents/langchain/messages");

export interface Reference {
  id: string;
  name: string;
  storage_session_id: string;
}

/** A conversation as LibreChat runs it: its own tools in its own ToolNode, which carries files from call to call. */
export function conversation(files: Reference[] = [], params: Json = {}) {
  const tools = [agents.createCodeExecutionTool(params), agents.createBashExecutionTool(params)];
  const sessions = new Map();
  const [first] = files;
  if (first)
    sessions.set(agents.Constants.EXECUTE_CODE, { session_id: first.storage_session_id, files, lastUpdated: 0 });
  const node = new agents.ToolNode({ tools, sessions });
  const call = async (name: string, args: object) => {
    const message = new AIMessage({ content: "", tool_calls: [{ id: randomUUID(), name, args }] });
    const [{ content, artifact }] = (await node.invoke({ messages: [message] })).messages;
    return { text: content as string, artifact, files: (artifact?.files ?? []) as Reference[] };
  };
  return {
    run: (code: string, rest: object = {}) => call(agents.Constants.EXECUTE_CODE, { lang: "py", code, ...rest }),
    bash: (command: string, rest: object = {}) => call(agents.Constants.BASH_TOOL, { command, ...rest }),
  };
}

/** The requests that LibreChat's server makes itself, outside its agents package. */
export function host(url: string, key: string) {
  const request = (path: string, init: RequestInit = {}): Promise<Response> =>
    fetch(`${url}/librechat${path}`, { ...init, headers: { "x-api-key": key } });
  return {
    request,
    download: ({ storage_session_id, id }: Reference) => request(`/download/${storage_session_id}/${id}?kind=user`),
    async upload(
      contents: Record<string, string>,
      fields: Record<string, string> = { kind: "user" },
    ): Promise<Reference[]> {
      const body = new FormData();
      for (const [name, value] of Object.entries(fields)) body.set(name, value);
      for (const [name, text] of Object.entries(contents)) body.append("file", new Blob([text]), name);
      const path = Object.keys(contents).length > 1 ? "/upload/batch" : "/upload";
      const { message, storage_session_id, files }: Json = await (await request(path, { method: "POST", body })).json();
      expect(message).toBe("success");
      return files.map(({ status, fileId, filename }: Json) => {
        expect(status).toBe("success");
        return { id: fileId, name: filename, storage_session_id };
      });
    },
  };
}
