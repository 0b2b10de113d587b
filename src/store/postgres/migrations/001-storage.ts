// Counts all that a tenant holds in tenants.stored_bytes, as on SQLite, and notes what deletions set free.
//
// Inserts and deletions are counted a statement at a time: each update of one row in a transaction is slower than the
// one before. A cascade comes after its parent has gone, so a row with no tenant of its own keeps it in `charged_to`.

/** About what a row takes with its indexes, beside the columns that are weighed. */
const ROW = 256;

const size = (...columns: string[]): string =>
  [`${ROW}::bigint`, ...columns.map((column) => `coalesce(octet_length(ROW.${column}), 0)`)].join(" + ");
const via = (parent: string, key: string, column: string, tenant = "tenant"): string =>
  `(SELECT ${tenant} FROM ${parent} WHERE ${key} = NEW.${column})`;
const THREAD = via("threads", "key", "thread_key");
const STORE = via("vector_stores", "seq", "store_key");

/** A table, each row's bytes, and whose it is if it does not say. */
const COUNTED: [table: string, bytes: string, tenant?: string][] = [
  ["files", `${size("filename")} + ROW.bytes`],
  ["thread_copies", "ROW.bytes"],
  ["threads", `${size("variables")} + CASE WHEN ROW.snapshot IS NULL THEN 0 ELSE coalesce(ROW.snapshot_bytes, 0) END`],
  ["workspace_entries", size("path", "target"), THREAD],
  ["steps", size("code", "outputs", "execution", "idempotency_key", "run_id", "assistant_id", "tool_call_id")],
  ["assistants", size("settings")],
  ["thread_settings", size("metadata"), THREAD],
  ["messages", size("content", "metadata"), THREAD],
  ["linked_files", size(), via("files", "id", "id")],
  ["runs", size("settings", "metadata", "awaited_calls")],
  ["run_steps", size("calls", "turn_state"), THREAD],
  ["vector_stores", size("name", "description", "metadata")],
  ["vector_store_files", `${size("attributes")} + ROW.usage_bytes`, STORE],
  ["vector_store_batches", size(), STORE],
  ["vector_store_batch_files", size(), via("vector_store_batches", "seq", "batch_key", "charged_to")],
  ["containers", size("name")],
  ["librechat_files", size("name"), via("files", "id", "file_id")],
  ["responses", size("settings")],
  ["response_items", size("item"), via("responses", "id", "response_id")],
  ["conversations", size("metadata")],
  ["conversation_items", size("item"), via("conversations", "id", "conversation_id")],
];

const of = (row: string, expression: string): string => expression.replaceAll("ROW.", `${row}.`);

function trigger(name: string, when: string, body: string): string {
  return `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
    CREATE TRIGGER ${name} ${when} EXECUTE FUNCTION ${name}();`;
}

const onInsert = (table: string): string => `AFTER INSERT ON ${table} REFERENCING NEW TABLE AS changed`;
const onDelete = (table: string): string => `AFTER DELETE ON ${table} REFERENCING OLD TABLE AS changed`;
const onUpdate = (table: string, columns: string, condition: string): string =>
  `AFTER UPDATE OF ${columns} ON ${table} FOR EACH ROW WHEN (${condition})`;

const charge = (rows: string): string =>
  `INSERT INTO tenants (name, stored_bytes) ${rows}
    ON CONFLICT (name) DO UPDATE SET stored_bytes = tenants.stored_bytes + excluded.stored_bytes`;

function count([table, bytes, tenant]: (typeof COUNTED)[number]): string {
  const payer = tenant ? "charged_to" : "tenant";
  const columns = [...bytes.matchAll(/ROW\.(\w+)/g)].map(([, column]) => column).join(", ");
  const total = (sign: string): string =>
    charge(`SELECT ${payer}, ${sign}sum(${of("changed", bytes)}) FROM changed GROUP BY 1`);
  const growth = `${of("NEW", bytes)} - (${of("OLD", bytes)})`;
  const recount = charge(`VALUES (NEW.${payer}, ${growth})`);
  return [
    tenant && `ALTER TABLE ${table} ADD COLUMN charged_to text COLLATE "C";`,
    tenant && trigger(`${table}_assigned`, `BEFORE INSERT ON ${table} FOR EACH ROW`, `NEW.charged_to := ${tenant}`),
    trigger(`${table}_charged`, onInsert(table), total("+")),
    trigger(`${table}_refunded`, onDelete(table), total("-")),
    columns && trigger(`${table}_recounted`, onUpdate(table, columns, `${growth} <> 0`), recount),
  ].join("\n");
}

const addCopies = (rows: string): string =>
  `INSERT INTO thread_copies ${rows}
    ON CONFLICT (tenant, blob) DO UPDATE SET entries = thread_copies.entries + excluded.entries`;
const copies = (sign: string): string =>
  `IF EXISTS (SELECT FROM changed WHERE blob IS NOT NULL AND file_id IS NULL) THEN
    ${addCopies(`SELECT charged_to, blob, max(bytes), ${sign}count(*) FROM changed
      WHERE blob IS NOT NULL AND file_id IS NULL GROUP BY 1, 2`)};
    DELETE FROM thread_copies WHERE entries = 0 AND (tenant, blob) IN (SELECT charged_to, blob FROM changed);
  END IF`;

const releaseBlobs = (column: string): string =>
  `INSERT INTO released_blobs (blob) SELECT DISTINCT ${column} FROM changed WHERE ${column} IS NOT NULL`;
const releasePassages = (rows: string): string => `INSERT INTO released_passages ${rows} ON CONFLICT DO NOTHING`;

export const storage = [
  ...COUNTED.map(count),
  trigger("copies_added", onInsert("workspace_entries"), copies("+")),
  trigger("copies_deleted", onDelete("workspace_entries"), copies("-")),
  trigger(
    "copy_left",
    onUpdate(
      "workspace_entries",
      "file_id",
      "NEW.blob IS NOT NULL AND NEW.file_id IS NULL AND OLD.file_id IS NOT NULL",
    ),
    addCopies("VALUES (NEW.charged_to, NEW.blob, NEW.bytes, 1)"),
  ),
  trigger("files_deleted", onDelete("files"), releaseBlobs("blob")),
  trigger("workspace_entries_deleted", onDelete("workspace_entries"), releaseBlobs("blob")),
  trigger("threads_deleted", onDelete("threads"), releaseBlobs("snapshot")),
  trigger(
    "snapshot_replaced",
    onUpdate("threads", "snapshot", "OLD.snapshot IS NOT NULL"),
    "INSERT INTO released_blobs (blob) VALUES (OLD.snapshot)",
  ),
  trigger("vector_store_files_deleted", onDelete("vector_store_files"), releasePassages("SELECT seq FROM changed")),
  trigger(
    "vector_store_file_given_up",
    onUpdate("vector_store_files", "status", "NEW.status IN ('failed', 'cancelled')"),
    releasePassages("VALUES (OLD.seq)"),
  ),
  trigger(
    "thread_settings_deleted",
    "AFTER DELETE ON thread_settings FOR EACH ROW WHEN (OLD.made_store_id IS NOT NULL)",
    "UPDATE vector_stores SET expires_after_days = 7 WHERE id = OLD.made_store_id AND expires_after_days IS NULL",
  ),
].join("\n");
