export const retrieval = `
CREATE TABLE vector_stores (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  tenant TEXT NOT NULL,
  hidden INTEGER NOT NULL,
  name TEXT NOT NULL,
  description TEXT,
  metadata TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  last_active_at INTEGER NOT NULL,
  expires_after_days INTEGER,
  expires_at INTEGER GENERATED ALWAYS AS (last_active_at + expires_after_days * 86400) STORED
);
CREATE INDEX vector_stores_by_tenant ON vector_stores (tenant, hidden, seq);
CREATE INDEX vector_stores_by_expiry ON vector_stores (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE vector_store_files (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  store_key INTEGER NOT NULL REFERENCES vector_stores (seq) ON DELETE CASCADE,
  id TEXT NOT NULL REFERENCES files (id) ON DELETE CASCADE,
  created_at INTEGER NOT NULL,
  status TEXT NOT NULL,
  owner TEXT,
  error_code TEXT,
  error_message TEXT,
  attributes TEXT NOT NULL,
  chunk_tokens INTEGER NOT NULL,
  overlap_tokens INTEGER NOT NULL,
  tokens INTEGER NOT NULL DEFAULT 0,
  usage_bytes INTEGER NOT NULL DEFAULT 0,
  embedding_model TEXT,
  UNIQUE (store_key, id)
);
CREATE INDEX vector_store_files_by_file ON vector_store_files (id);
CREATE INDEX vector_store_files_by_store ON vector_store_files (store_key, status, usage_bytes);
CREATE INDEX vector_store_files_by_status ON vector_store_files (status, embedding_model);

CREATE TABLE vector_store_batches (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  store_key INTEGER NOT NULL REFERENCES vector_stores (seq) ON DELETE CASCADE,
  created_at INTEGER NOT NULL,
  cancelled INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX vector_store_batches_by_store ON vector_store_batches (store_key);

CREATE TABLE vector_store_batch_files (
  batch_key INTEGER NOT NULL REFERENCES vector_store_batches (seq) ON DELETE CASCADE,
  file_id TEXT NOT NULL,
  PRIMARY KEY (batch_key, file_id)
);

CREATE TABLE passages (
  seq INTEGER PRIMARY KEY,
  entry_key INTEGER NOT NULL,
  overlap INTEGER NOT NULL,
  text TEXT NOT NULL
);
CREATE INDEX passages_by_entry ON passages (entry_key);

CREATE TABLE passage_vectors (
  seq INTEGER PRIMARY KEY REFERENCES passages (seq) ON DELETE CASCADE,
  vector BLOB NOT NULL
);

CREATE VIRTUAL TABLE passage_words USING fts5 (
  store, words, content = '', contentless_delete = 1,
  tokenize = "porter unicode61 remove_diacritics 2 categories 'L* N* Co M*'"
);
CREATE TRIGGER passage_deleted AFTER DELETE ON passages BEGIN
  DELETE FROM passage_words WHERE rowid = OLD.seq;
END;

CREATE TABLE released_passages (entry_key INTEGER PRIMARY KEY);
CREATE TRIGGER vector_store_file_deleted AFTER DELETE ON vector_store_files BEGIN
  INSERT INTO released_passages VALUES (OLD.seq) ON CONFLICT DO NOTHING;
END;
CREATE TRIGGER vector_store_file_given_up AFTER UPDATE OF status ON vector_store_files
WHEN NEW.status IN ('failed', 'cancelled') BEGIN
  INSERT INTO released_passages VALUES (OLD.seq) ON CONFLICT DO NOTHING;
END;
`;
