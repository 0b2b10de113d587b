import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { getMimeType } from "hono/utils/mime";
import { systemCodeOf, ThreadboxError } from "../errors.js";
import { createRouter, type Router } from "./router.js";

/** The same folder whether this file runs from dist/ or from src/. */
const BUILT = new URL("../../dist/console/", import.meta.url);
/** `html.cspNonce` in the console's vite.config.ts. */
const NONCE_MARK = "THREADBOX_NONCE";

/** The nonce is for styles alone: CodeMirror writes a style element of its own. */
function policy(nonce: string): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' blob:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join("; ");
}

async function readBuilt(path: string, ifMissing: string): Promise<Buffer<ArrayBuffer>> {
  try {
    return await readFile(new URL(path, BUILT));
  } catch (cause) {
    throw systemCodeOf(cause) === "ENOENT" ? new ThreadboxError("not_found", ifMissing, { cause }) : cause;
  }
}

/** The console's files. They hold no data, so they need no key. */
export function consoleRoutes(): Router {
  const router = createRouter();

  router.get("/", async (c) => {
    const page = await readBuilt("index.html", "The console has not been built. Run `npm run build`.");
    const nonce = randomBytes(18).toString("base64");
    return c.html(page.toString().replaceAll(NONCE_MARK, nonce), 200, {
      "cache-control": "no-store",
      "content-security-policy": policy(nonce),
      "cross-origin-opener-policy": "same-origin",
      "referrer-policy": "no-referrer",
      "x-content-type-options": "nosniff",
    });
  });

  router.get("/assets/:name", async (c) => {
    const name = c.req.param("name");
    if (!/^[\w-]{1,100}\.(js|css|svg)$/.test(name)) return c.notFound();
    return c.body(await readBuilt(`assets/${name}`, `The console has no file ${name}. Reload the page.`), 200, {
      // A name holds the hash of its content.
      "cache-control": "public, max-age=31536000, immutable",
      "content-type": getMimeType(name) ?? "application/octet-stream",
      "x-content-type-options": "nosniff",
    });
  });

  return router;
}
