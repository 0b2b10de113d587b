export const responses = `
CREATE TABLE responses (
  id TEXT PRIMARY KEY,
  tenant TEXT NOT NULL,
  previous_id TEXT,
  container_id TEXT,
  created_at INTEGER NOT NULL,
  ended_at INTEGER,
  owner TEXT,
  ending TEXT,
  usage TEXT,
  settings TEXT NOT NULL
);
CREATE INDEX responses_by_owner ON responses (owner) WHERE owner IS NOT NULL;
CREATE INDEX responses_by_end ON responses (ended_at);

CREATE TABLE response_items (
  seq INTEGER PRIMARY KEY,
  response_id TEXT NOT NULL REFERENCES responses (id) ON DELETE CASCADE,
  side TEXT NOT NULL,
  id TEXT NOT NULL,
  item TEXT NOT NULL
);
CREATE INDEX response_items_by_response ON response_items (response_id, side);
CREATE INDEX response_items_by_id ON response_items (id);
`;
