export const assistants = `
CREATE TABLE assistants (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  tenant TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  vector_store_id TEXT REFERENCES vector_stores (id) ON DELETE SET NULL,
  settings TEXT NOT NULL
);
CREATE INDEX assistants_by_tenant ON assistants (tenant, seq);
CREATE INDEX assistants_by_store ON assistants (vector_store_id);

CREATE TABLE thread_settings (
  thread_key INTEGER PRIMARY KEY REFERENCES threads (key) ON DELETE CASCADE,
  vector_store_id TEXT REFERENCES vector_stores (id) ON DELETE SET NULL,
  made_store_id TEXT,
  metadata TEXT NOT NULL DEFAULT '{}'
);
CREATE INDEX thread_settings_by_store ON thread_settings (vector_store_id);
CREATE TRIGGER thread_settings_deleted AFTER DELETE ON thread_settings WHEN OLD.made_store_id IS NOT NULL BEGIN
  UPDATE vector_stores SET expires_after_days = 7 WHERE id = OLD.made_store_id AND expires_after_days IS NULL;
END;

CREATE TABLE messages (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  thread_key INTEGER NOT NULL REFERENCES threads (key) ON DELETE CASCADE,
  thread_id TEXT NOT NULL,
  role TEXT NOT NULL,
  status TEXT NOT NULL,
  incomplete_reason TEXT,
  created_at INTEGER NOT NULL,
  finished_at INTEGER,
  assistant_id TEXT,
  run_id TEXT,
  metadata TEXT NOT NULL,
  content TEXT NOT NULL
);
CREATE INDEX messages_by_thread ON messages (thread_key, seq);
CREATE INDEX messages_by_run ON messages (run_id) WHERE run_id IS NOT NULL;

CREATE TABLE linked_files (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL REFERENCES files (id) ON DELETE CASCADE,
  assistant_key INTEGER REFERENCES assistants (seq) ON DELETE CASCADE,
  thread_key INTEGER REFERENCES threads (key) ON DELETE CASCADE,
  message_key INTEGER REFERENCES messages (seq) ON DELETE CASCADE,
  created_at INTEGER NOT NULL,
  for_code INTEGER NOT NULL,
  for_search INTEGER NOT NULL
);
CREATE INDEX linked_files_by_file ON linked_files (id);
CREATE UNIQUE INDEX linked_files_by_assistant ON linked_files (assistant_key, id);
CREATE UNIQUE INDEX linked_files_by_thread ON linked_files (thread_key, id);
CREATE UNIQUE INDEX linked_files_by_message ON linked_files (message_key, id);

CREATE TABLE runs (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  tenant TEXT NOT NULL,
  thread_key INTEGER NOT NULL REFERENCES threads (key) ON DELETE CASCADE,
  thread_id TEXT NOT NULL,
  assistant_id TEXT NOT NULL,
  dialect TEXT NOT NULL,
  status TEXT NOT NULL,
  owner TEXT,
  created_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  started_at INTEGER,
  finished_at INTEGER,
  prompt_tokens INTEGER NOT NULL DEFAULT 0,
  completion_tokens INTEGER NOT NULL DEFAULT 0,
  incomplete_reason TEXT,
  last_error TEXT,
  metadata TEXT NOT NULL,
  awaited_calls TEXT,
  settings TEXT NOT NULL
);
CREATE INDEX runs_by_thread ON runs (thread_key, seq);
CREATE UNIQUE INDEX runs_active ON runs (thread_key) WHERE finished_at IS NULL;

CREATE TABLE run_steps (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  run_key INTEGER NOT NULL REFERENCES runs (seq) ON DELETE CASCADE,
  thread_key INTEGER NOT NULL,
  after_message INTEGER NOT NULL,
  status TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  finished_at INTEGER,
  prompt_tokens INTEGER NOT NULL DEFAULT 0,
  completion_tokens INTEGER NOT NULL DEFAULT 0,
  message_id TEXT,
  calls TEXT NOT NULL
);
CREATE INDEX run_steps_by_run ON run_steps (run_key, seq);
CREATE INDEX run_steps_by_thread ON run_steps (thread_key, after_message);

CREATE TABLE webhook_deliveries (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  run_id TEXT NOT NULL,
  attempts INTEGER NOT NULL DEFAULT 0,
  due_at INTEGER NOT NULL,
  body TEXT NOT NULL
);
CREATE INDEX webhook_deliveries_by_time ON webhook_deliveries (due_at);
`;
