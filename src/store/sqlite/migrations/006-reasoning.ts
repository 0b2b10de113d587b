export const reasoning = ``;
