import { ThreadboxError } from "../../errors.js";

/** The database's place for messages, with no user or password. Throws if `url` is not one of PostgreSQL's. */
export function describeDatabase(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  // A password with a bare / ? or # spills into the parts that are shown.
  const spills = parsed && `${parsed.pathname}${parsed.hash}${parsed.username ? "" : parsed.search}`.includes("@");
  if (parsed && /^postgres(ql)?:\/\//.test(url) && !spills) return `postgres://${parsed.host}${parsed.pathname}`;
  const form = "postgres://user:password@host:5432/database";
  throw new ThreadboxError("invalid_request", `--database-url takes ${form}, with special characters percent-encoded.`);
}
