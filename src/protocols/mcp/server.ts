import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { VERSION } from "../../version.js";
import { addFileTools } from "./file-tools.js";
import { addLocalTools } from "./local-tools.js";
import { addResources } from "./resources.js";
import { addCodeTools } from "./run-code.js";
import type { Session } from "./session.js";

/** The same server stands behind stdio and HTTP. */
export function createMcpServer(session: Session): McpServer {
  const server = new McpServer({ name: "threadbox", version: VERSION });
  addCodeTools(server, session);
  addFileTools(server, session);
  if (session.folders) addLocalTools(server, session, session.folders);
  addResources(server, session);
  return server;
}
