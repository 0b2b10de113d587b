export const holds = `
CREATE TABLE holds (
  tenant TEXT NOT NULL,
  name TEXT NOT NULL,
  holder TEXT NOT NULL,
  PRIMARY KEY (tenant, name)
) WITHOUT ROWID;
`;
