// Counts all that a tenant holds in tenants.stored_bytes, which until now had only the bytes of its Files.

/** About what a row takes with its indexes, beside the columns that are weighed. */
const ROW = 256;

const size = (...columns: string[]): string =>
  [ROW, ...columns.map((column) => `coalesce(octet_length(ROW.${column}), 0)`)].join(" + ");
const via = (parent: string, key: string, column: string): string =>
  `(SELECT tenant FROM ${parent} WHERE ${key} = ROW.${column})`;
const OWN = "ROW.tenant";
const THREAD = via("threads", "key", "thread_key");
const STORE = via("vector_stores", "seq", "store_key");
const BATCH = STORE.replace("ROW.store_key", "(SELECT store_key FROM vector_store_batches WHERE seq = ROW.batch_key)");

/** A table, whose each row is, and its bytes. */
const COUNTED: [table: string, tenant: string, bytes: string][] = [
  ["files", OWN, size("filename")],
  ["thread_copies", OWN, "ROW.bytes"],
  ["threads", OWN, `${size("variables")} + iif(ROW.snapshot IS NULL, 0, coalesce(ROW.snapshot_bytes, 0))`],
  ["workspace_entries", THREAD, size("path", "target")],
  ["steps", OWN, size("code", "outputs", "execution", "idempotency_key", "run_id", "assistant_id", "tool_call_id")],
  ["assistants", OWN, size("settings")],
  ["thread_settings", THREAD, size("metadata")],
  ["messages", THREAD, size("content", "metadata")],
  ["linked_files", via("files", "id", "id"), size()],
  ["runs", OWN, size("settings", "metadata", "awaited_calls")],
  ["run_steps", THREAD, size("calls", "turn_state")],
  ["vector_stores", OWN, size("name", "description", "metadata")],
  ["vector_store_files", STORE, `${size("attributes")} + ROW.usage_bytes`],
  ["vector_store_batches", STORE, size()],
  ["vector_store_batch_files", BATCH, size()],
  ["containers", OWN, size("name")],
  ["librechat_files", via("files", "id", "file_id"), size("name")],
  ["responses", OWN, size("settings")],
  ["response_items", via("responses", "id", "response_id"), size("item")],
  ["conversations", OWN, size("metadata")],
  ["conversation_items", via("conversations", "id", "conversation_id"), size("item")],
];

/** A cascade comes after its parent has gone, when a row's tenant can no longer be found. So these go first. */
const CHILDREN: [parent: string, key: string, column: string, children: string[]][] = [
  ["threads", "key", "thread_key", ["workspace_entries", "thread_settings", "messages", "run_steps"]],
  ["files", "id", "id", ["linked_files"]],
  ["files", "id", "file_id", ["librechat_files"]],
  ["vector_stores", "seq", "store_key", ["vector_store_files", "vector_store_batches"]],
  ["vector_store_batches", "seq", "batch_key", ["vector_store_batch_files"]],
  ["responses", "id", "response_id", ["response_items"]],
  ["conversations", "id", "conversation_id", ["conversation_items"]],
];

const of = (row: string, expression: string): string => expression.replaceAll("ROW.", `${row}.`);
const charge = (rows: string): string =>
  `INSERT INTO tenants (name, stored_bytes) ${rows}
    ON CONFLICT (name) DO UPDATE SET stored_bytes = stored_bytes + excluded.stored_bytes;`;

function count([table, tenant, bytes]: (typeof COUNTED)[number]): string {
  const columns = [...bytes.matchAll(/ROW\.(\w+)/g)].map(([, column]) => column).join(", ");
  const on = (name: string, event: string, row: string, change: string): string =>
    `CREATE TRIGGER ${table}_${name} AFTER ${event} ON ${table} BEGIN
      ${charge(`VALUES (${of(row, tenant)}, ${change})`)}
    END;`;
  return [
    charge(`SELECT ${of("held", tenant)}, sum(${of("held", bytes)}) FROM ${table} held WHERE true GROUP BY 1`),
    on("charged", "INSERT", "NEW", of("NEW", bytes)),
    on("refunded", "DELETE", "OLD", `-(${of("OLD", bytes)})`),
    columns && on("recounted", `UPDATE OF ${columns}`, "NEW", `${of("NEW", bytes)} - (${of("OLD", bytes)})`),
  ].join("\n");
}

function deleteFirst([parent, key, column, children]: (typeof CHILDREN)[number]): string {
  const deletions = children.map((child) => `DELETE FROM ${child} WHERE ${column} = OLD.${key};`);
  return `CREATE TRIGGER ${children[0]}_first BEFORE DELETE ON ${parent} BEGIN ${deletions.join(" ")} END;`;
}

const OLD_COPY = `tenant = ${of("OLD", THREAD)} AND blob = OLD.blob`;
const ADD_COPY = `INSERT INTO thread_copies VALUES (${of("NEW", THREAD)}, NEW.blob, NEW.bytes, 1)
  ON CONFLICT DO UPDATE SET entries = entries + 1;`;

export const storage = `
ALTER TABLE threads ADD COLUMN snapshot_bytes INTEGER;
CREATE INDEX threads_unweighed ON threads (key) WHERE snapshot IS NOT NULL AND snapshot_bytes IS NULL;
CREATE INDEX workspace_entries_unstored ON workspace_entries (thread_key) WHERE type = 'unstored';

-- The bytes that threads keep of deleted Files. They count once, so deleting a File never costs room.
CREATE TABLE thread_copies (
  tenant TEXT NOT NULL,
  blob TEXT NOT NULL,
  bytes INTEGER NOT NULL,
  entries INTEGER NOT NULL,
  PRIMARY KEY (tenant, blob)
);
INSERT INTO thread_copies
  SELECT tenant, blob, max(bytes), count(*) FROM workspace_entries JOIN threads ON key = thread_key
  WHERE blob IS NOT NULL AND file_id IS NULL GROUP BY tenant, blob;
CREATE TRIGGER copy_added AFTER INSERT ON workspace_entries WHEN NEW.blob IS NOT NULL AND NEW.file_id IS NULL
BEGIN ${ADD_COPY} END;
CREATE TRIGGER copy_left AFTER UPDATE OF file_id ON workspace_entries
WHEN NEW.blob IS NOT NULL AND NEW.file_id IS NULL AND OLD.file_id IS NOT NULL
BEGIN ${ADD_COPY} END;
CREATE TRIGGER copy_deleted AFTER DELETE ON workspace_entries WHEN OLD.blob IS NOT NULL AND OLD.file_id IS NULL BEGIN
  UPDATE thread_copies SET entries = entries - 1 WHERE ${OLD_COPY};
  DELETE FROM thread_copies WHERE ${OLD_COPY} AND entries = 0;
END;

${COUNTED.map(count).join("\n")}
${CHILDREN.map(deleteFirst).join("\n")}
`;
