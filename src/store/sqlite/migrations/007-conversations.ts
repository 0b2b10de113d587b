export const conversations = ``;
