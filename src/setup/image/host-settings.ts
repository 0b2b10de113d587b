import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { rootCertificates } from "node:tls";
import { promisify } from "node:util";
import type { Host } from "../host.js";

export interface ContextFile {
  name: string;
  content: Buffer;
}

/** Rewrites a setting that names a server. */
type Translate = (setting: string) => string;

const PIP_SETTINGS = ["index-url", "extra-index-url", "trusted-host", "proxy", "cert"];
/** Debian and Ubuntu, Fedora, macOS. */
const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

/** pip's own view of its configuration files, with the environment on top. */
async function readPipSettings({ env }: Host): Promise<Map<string, string>> {
  // `-m` would run a pip.py in the user's current folder.
  const options = { env, cwd: "/", timeout: 60_000 };
  const listing = await promisify(execFile)("python3", ["-m", "pip", "config", "list"], options).then(
    ({ stdout }) => stdout,
    () => "",
  );
  const settings = new Map<string, string>();
  for (const name of PIP_SETTINGS) {
    const inSection = (section: string): string | undefined =>
      new RegExp(`^${section}\\.${name}=(['"])(.*)\\1$`, "m").exec(listing)?.[2];
    const value = env[pipVariable(name)] || (inSection("install") ?? inSection("global"))?.replaceAll("\\n", " ");
    if (value) settings.set(name, value);
  }
  return settings;
}

function pipVariable(setting: string): string {
  return `PIP_${setting.toUpperCase().replaceAll("-", "_")}`;
}

/** A setting may name a folder, or a file that is gone. */
function readBundle(path: string | undefined): string[] {
  try {
    return path ? [readFileSync(path, "utf8")] : [];
  } catch {
    return [];
  }
}

/** pip takes plain HTTP from loopback, but passes over the same index under another name unless that is trusted. */
function translatePipSettings(pip: Map<string, string>, translate: Translate): void {
  const indexes = ["index-url", "extra-index-url"].flatMap((name) => pip.get(name)?.split(/\s+/) ?? []);
  const renamed = indexes.map((url) => translate(url)).filter((url) => !indexes.includes(url));
  const hosts = renamed.flatMap((url) => /^http:\/\/(?:[^/]*@)?([^/]+)/i.exec(url)?.[1] ?? []);
  for (const [name, value] of pip) if (name !== "cert") pip.set(name, translate(value));
  if (hosts.length > 0) pip.set("trusted-host", [pip.get("trusted-host") ?? [], hosts].flat().join(" "));
}

/** The host's package index and certificate authorities, as files that a build stage can source. */
export async function hostSettingsFiles(host: Host, translate: Translate = String): Promise<ContextFile[]> {
  const pip = await readPipSettings(host);
  translatePipSettings(pip, translate);
  const { SSL_CERT_FILE, REQUESTS_CA_BUNDLE, NODE_EXTRA_CA_CERTS, CONDA_CHANNEL_ALIAS } = host.env;
  const paths = new Set([pip.get("cert"), SSL_CERT_FILE, REQUESTS_CA_BUNDLE, NODE_EXTRA_CA_CERTS, ...SYSTEM_BUNDLES]);
  const bundles = [...paths].flatMap(readBundle);
  pip.set("cert", "/host-settings/ca.pem");
  pip.set("default-timeout", "180");
  const variables = new Map([...pip].map(([name, value]) => [pipVariable(name), value]));
  if (CONDA_CHANNEL_ALIAS) variables.set("CONDA_CHANNEL_ALIAS", translate(CONDA_CHANNEL_ALIAS));
  const script = [...variables].map(([name, value]) => `export ${name}='${value.replaceAll("'", "'\\''")}'\n`);
  return [
    { name: "host-settings/pip.sh", content: Buffer.from(script.join("")) },
    { name: "host-settings/ca.pem", content: Buffer.from([...rootCertificates, ...bundles].join("\n")) },
  ];
}

/** Docker keeps these particular build arguments out of an image and its history. */
export function proxyArguments({ env }: Host, translate: Translate = String): Record<string, string> {
  const entries = ["http_proxy", "https_proxy", "no_proxy"].flatMap((name) => {
    const given = env[name] || env[name.toUpperCase()];
    if (!given) return [];
    const value = name === "no_proxy" ? given.replace(/[^,]+/g, (item) => translate(item)) : translate(given);
    return [name, name.toUpperCase()].map((spelling) => [spelling, value]);
  });
  return Object.fromEntries(entries);
}
