import { core } from "./001-core.js";
import { retrieval } from "./002-retrieval.js";
import { assistants } from "./003-assistants.js";
import { containers } from "./004-containers.js";
import { responses } from "./005-responses.js";
import { reasoning } from "./006-reasoning.js";
import { conversations } from "./007-conversations.js";
import { storage } from "./008-storage.js";
import { blobObjects } from "./009-blob-objects.js";
import { holds } from "./010-holds.js";

/** In order; a database's format version is the number that it has had. A released one is never edited. */
export const MIGRATIONS: readonly string[] = [
  core,
  retrieval,
  assistants,
  containers,
  responses,
  reasoning,
  conversations,
  storage,
  blobObjects,
  holds,
];
