export const assistants = "";
