import type { KeyObject } from "node:crypto";
import type { Context } from "hono";
import { jwtVerify } from "jose";
import { messageOf, ThreadboxError } from "../../errors.js";
import type { Keys } from "../../tenants/keys.js";

export interface Credentials {
  keys: Keys;
  /** Verifies the tokens that LibreChat signs, and names the tenant that they stand for. */
  jwt?: { publicKey: KeyObject; tenant: string };
}

const EXPECTED = { issuer: "librechat", audience: "codeapi", algorithms: ["EdDSA", "RS256"] };
const CLOCK_TOLERANCE_SECONDS = 30;

function refusal(message: string): ThreadboxError {
  return new ThreadboxError("invalid_api_key", message);
}

/** In a URL, the key may stand as the password or as the user. */
function keyInBasic(encoded: string): string {
  const [user = "", ...password] = Buffer.from(encoded, "base64").toString().split(":");
  return password.join(":") || user;
}

async function verify(token: string, jwt: Credentials["jwt"]): Promise<{ tenant: string; user?: string }> {
  if (!jwt) throw refusal("To accept LibreChat's tokens, start threadbox with --librechat-public-key.");
  try {
    const checks = { ...EXPECTED, requiredClaims: ["exp", "sub"], clockTolerance: CLOCK_TOLERANCE_SECONDS };
    return { tenant: jwt.tenant, user: (await jwtVerify(token, jwt.publicKey, checks)).payload.sub };
  } catch (error) {
    throw refusal(`LibreChat's token is not valid: ${messageOf(error)}.`);
  }
}

/** Each version of LibreChat has its own way: X-API-Key, credentials in the base URL, or a signed token. */
export async function identify(c: Context, { keys, jwt }: Credentials): Promise<{ tenant: string; user?: string }> {
  const [, scheme = "", value = ""] = /^(Basic|Bearer) +(\S+)$/i.exec(c.req.header("authorization") ?? "") ?? [];
  const given = [/basic/i.test(scheme) ? keyInBasic(value) : value, c.req.header("x-api-key")];
  for (const key of given) {
    const tenant = key && (await keys.tenantOf(key));
    if (tenant) return { tenant };
  }
  if (/^eyJ[\w-]+\.[\w-]+\.[\w-]*$/.test(value)) return verify(value, jwt);
  if (given.some(Boolean)) throw refusal("Incorrect API key. `threadbox keys create` makes one.");
  throw refusal("No API key. Put it in the base URL: http://librechat:<key>@<host>:<port>/librechat");
}
