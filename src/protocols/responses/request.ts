import type { Files } from "../../files/files.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import type { LoopRequest } from "../../model/conversation.js";
import type { ModelLoop } from "../../model/loop.js";
import type { Holds } from "../../replicas/holds.js";
import type { Replicas } from "../../replicas/replicas.js";
import type { Retrieval } from "../../retrieval/retrieval.js";
import type { SearchRequest } from "../../retrieval/search.js";
import type { Store } from "../../store/store.js";
import type { Keys } from "../../tenants/keys.js";
import type { Quota } from "../../tenants/quota.js";
import type { ContainerRequest, Containers } from "../containers/containers.js";
import type { History } from "./history.js";
import type { GivenItem } from "./items.js";

export interface ResponsesContext {
  store: Store;
  keys: Keys;
  quota: Quota;
  files: Files;
  interpreter: Interpreter;
  replicas: Replicas;
  holds: Holds;
  containers: Containers;
  retrieval: Retrieval;
  model: ModelLoop;
  onError(error: unknown): void;
}

export interface ResponseRequest {
  tenant: string;
  input: GivenItem[];
  previousId?: string;
  /** The history up to `previousId`, when only a WebSocket's connection has it. */
  unstoredHistory?: History;
  conversationId?: string;
  /** Offers the interpreter: in the container of this id, or in the conversation's own. */
  container?: string | Pick<ContainerRequest, "fileIds" | "memoryLimit">;
  search?: { storeIds: string[] } & Omit<SearchRequest, "queries" | "signal">;
  loop: Omit<LoopRequest, "tenant" | "turns" | "code" | "search" | "signal">;
  /** False for a response that only takes in its input, for a later one to go on from. */
  isAnswered: boolean;
  /** Whether the client is given the model's state, to send it back itself. */
  showsState: boolean;
  isStored: boolean;
  isBackground: boolean;
  /** The parameters that the response repeats. */
  settings: object;
}
