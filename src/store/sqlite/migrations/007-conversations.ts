export const conversations = `
CREATE TABLE conversations (
  id TEXT PRIMARY KEY,
  tenant TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  touched_at INTEGER NOT NULL,
  container_id TEXT,
  metadata TEXT NOT NULL
);
CREATE INDEX conversations_by_touch ON conversations (touched_at);
CREATE INDEX conversations_by_container ON conversations (container_id);

CREATE TABLE conversation_items (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  conversation_id TEXT NOT NULL REFERENCES conversations (id) ON DELETE CASCADE,
  id TEXT NOT NULL,
  item TEXT NOT NULL
);
CREATE INDEX conversation_items_by_conversation ON conversation_items (conversation_id, seq);
CREATE UNIQUE INDEX conversation_items_by_id ON conversation_items (id, conversation_id);

ALTER TABLE responses ADD COLUMN conversation_id TEXT;
ALTER TABLE responses ADD COLUMN conversation_seq INTEGER;
ALTER TABLE response_items ADD COLUMN call_id TEXT;
CREATE INDEX response_items_by_call ON response_items (call_id) WHERE call_id IS NOT NULL;
`;
