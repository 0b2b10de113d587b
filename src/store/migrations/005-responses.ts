export const responses = "";
