export const retrieval = "";
