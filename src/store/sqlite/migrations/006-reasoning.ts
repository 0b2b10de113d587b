export const reasoning = `
ALTER TABLE run_steps ADD COLUMN turn_state TEXT;
`;
