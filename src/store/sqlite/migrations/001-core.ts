export const core = `
CREATE TABLE installation (id TEXT NOT NULL);
INSERT INTO installation VALUES (lower(hex(randomblob(16))));

CREATE TABLE tenants (
  name TEXT PRIMARY KEY,
  stored_bytes INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE api_keys (
  id TEXT PRIMARY KEY,
  tenant TEXT NOT NULL,
  hash TEXT NOT NULL UNIQUE,
  hint TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  revoked_at INTEGER
);

CREATE TABLE threads (
  key INTEGER PRIMARY KEY AUTOINCREMENT,
  tenant TEXT NOT NULL,
  id TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  touched_at INTEGER NOT NULL,
  revision TEXT NOT NULL,
  owner TEXT,
  memory INTEGER,
  variables TEXT,
  snapshot TEXT,
  UNIQUE (tenant, id)
);
CREATE INDEX threads_by_snapshot ON threads (snapshot) WHERE snapshot IS NOT NULL;
CREATE INDEX threads_by_owner ON threads (owner) WHERE owner IS NOT NULL;

CREATE TABLE files (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  tenant TEXT NOT NULL,
  purpose TEXT NOT NULL,
  filename TEXT NOT NULL,
  bytes INTEGER NOT NULL,
  blob TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  expires_at INTEGER,
  thread_key INTEGER REFERENCES threads (key) ON DELETE CASCADE
);
CREATE INDEX files_by_tenant ON files (tenant, seq);
CREATE INDEX files_by_blob ON files (blob);
CREATE INDEX files_by_thread ON files (thread_key);
CREATE INDEX files_by_expiry ON files (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE workspace_entries (
  thread_key INTEGER NOT NULL REFERENCES threads (key) ON DELETE CASCADE,
  path TEXT NOT NULL,
  type TEXT NOT NULL,
  blob TEXT,
  file_id TEXT REFERENCES files (id) ON DELETE SET NULL,
  bytes INTEGER NOT NULL,
  executable INTEGER NOT NULL,
  target TEXT,
  PRIMARY KEY (thread_key, path)
);
CREATE INDEX workspace_entries_by_blob ON workspace_entries (blob);
CREATE INDEX workspace_entries_by_file ON workspace_entries (file_id);

CREATE TABLE attachments (
  thread_key INTEGER NOT NULL REFERENCES threads (key) ON DELETE CASCADE,
  file_id TEXT NOT NULL,
  path TEXT NOT NULL,
  PRIMARY KEY (thread_key, file_id)
);

CREATE TABLE steps (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  tenant TEXT NOT NULL,
  thread_key INTEGER NOT NULL REFERENCES threads (key) ON DELETE CASCADE,
  status TEXT NOT NULL,
  idempotency_key TEXT,
  created_at INTEGER NOT NULL,
  finished_at INTEGER,
  language TEXT NOT NULL,
  run_id TEXT NOT NULL,
  assistant_id TEXT NOT NULL,
  tool_call_id TEXT NOT NULL,
  error TEXT,
  execution TEXT,
  code TEXT NOT NULL,
  outputs TEXT NOT NULL
);
CREATE INDEX steps_by_thread ON steps (thread_key, seq);
CREATE INDEX steps_by_tenant ON steps (tenant, seq);
CREATE UNIQUE INDEX steps_by_idempotency_key ON steps (thread_key, idempotency_key) WHERE idempotency_key IS NOT NULL;

CREATE TABLE released_blobs (blob TEXT NOT NULL);

CREATE TRIGGER file_added AFTER INSERT ON files BEGIN
  INSERT INTO tenants (name, stored_bytes) VALUES (NEW.tenant, NEW.bytes)
    ON CONFLICT (name) DO UPDATE SET stored_bytes = stored_bytes + NEW.bytes;
END;
CREATE TRIGGER file_deleted AFTER DELETE ON files BEGIN
  UPDATE tenants SET stored_bytes = stored_bytes - OLD.bytes WHERE name = OLD.tenant;
  INSERT INTO released_blobs VALUES (OLD.blob);
END;
CREATE TRIGGER workspace_entry_deleted AFTER DELETE ON workspace_entries WHEN OLD.blob IS NOT NULL BEGIN
  INSERT INTO released_blobs VALUES (OLD.blob);
END;
CREATE TRIGGER snapshot_replaced AFTER UPDATE OF snapshot ON threads WHEN OLD.snapshot IS NOT NULL BEGIN
  INSERT INTO released_blobs VALUES (OLD.snapshot);
END;
CREATE TRIGGER thread_deleted AFTER DELETE ON threads WHEN OLD.snapshot IS NOT NULL BEGIN
  INSERT INTO released_blobs VALUES (OLD.snapshot);
END;
`;
