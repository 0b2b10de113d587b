export const storage = ``;
