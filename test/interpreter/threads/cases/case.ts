/** What a cell sets up, and a later cell that could tell if it had not come back exactly. */
export type Case = [title: string, before: string, after: string];

export const py = String.raw;
