import { createRouter, type Router } from "../router.js";

export function consoleRoutes(): Router {
  return createRouter();
}
