export const blobObjects = `
CREATE TABLE blob_objects (
  name TEXT PRIMARY KEY,
  blob TEXT NOT NULL,
  bytes INTEGER NOT NULL,
  state TEXT NOT NULL,
  due_at INTEGER
);
CREATE INDEX blob_objects_by_blob ON blob_objects (blob);
CREATE INDEX blob_objects_due ON blob_objects (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE blob_place (slot INTEGER PRIMARY KEY, marker TEXT NOT NULL, description TEXT NOT NULL);
`;
