import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const SCRIPT = fileURLToPath(new URL("../../scripts/python-env.sh", import.meta.url));

/** The path of a Python that has the packages in a requirements file. It is made once and then reused. */
export function pythonWith(requirements: URL): string {
  const options = { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] } as const;
  return `${execFileSync("bash", [SCRIPT, fileURLToPath(requirements)], options).trim()}/python`;
}
