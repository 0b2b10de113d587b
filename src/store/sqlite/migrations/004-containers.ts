export const containers = `
CREATE TABLE containers (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  tenant TEXT NOT NULL,
  name TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  last_active_at INTEGER NOT NULL,
  idle_minutes INTEGER NOT NULL,
  memory INTEGER NOT NULL,
  thread_key INTEGER REFERENCES threads (key) ON DELETE SET NULL
);
CREATE INDEX containers_by_tenant ON containers (tenant, seq);
CREATE INDEX containers_by_thread ON containers (thread_key, last_active_at);

CREATE TABLE librechat_files (
  id TEXT PRIMARY KEY,
  session_id TEXT NOT NULL,
  file_id TEXT NOT NULL REFERENCES files (id) ON DELETE CASCADE,
  name TEXT NOT NULL,
  origin TEXT NOT NULL
);
CREATE INDEX librechat_files_by_session ON librechat_files (session_id);
CREATE INDEX librechat_files_by_file ON librechat_files (file_id);
`;
