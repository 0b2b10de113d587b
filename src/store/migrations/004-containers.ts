export const containers = "";
