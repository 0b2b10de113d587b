import { readFileSync } from "node:fs";
import type { Manifest } from "../sandbox/protocol.js";

/** Asked for by the built-in image, or brought by Python, for the sandbox's own use. */
const PLUMBING = ["cloudpickle", "ipython", "pip", "setuptools", "wheel"];
/** Other packages use these when they are there. */
const BACK_ENDS = ["chardet", "defusedxml", "html5lib", "jinja2", "odfpy", "pyreadstat", "pyxlsb"];
/** The full image's dependencies that nobody imports. Its others, such as shapely, are worth naming. */
const FULL_PLUMBING = ["choreographer", "logistro", "polars-runtime-32"];

const normalized = (name: string): string => name.toLowerCase().replace(/[-_.]+/g, "-");

function namesIn(file: string): string[] {
  const text = readFileSync(new URL(`../../sandbox-image/${file}`, import.meta.url), "utf8");
  return (text.match(/^[A-Za-z0-9][\w.-]*/gm) ?? []).map(normalized);
}

const CHOSEN = new Set(namesIn("requirements.in"));
const UNCHOSEN = new Set([
  ...PLUMBING,
  ...BACK_ENDS,
  ...FULL_PLUMBING,
  ...namesIn("requirements.txt").filter((name) => !CHOSEN.has(name)),
]);

/** Models learnt these on versions that differ from ours. A version for every package would double the list. */
const CHANGED = ["matplotlib", "numpy", "pandas", "plotly", "scikit-learn", "scipy"];

/** The packages that a model should know of: all but those that the built-in image has only as dependencies. */
export function notablePackages({ packages }: Manifest): { name: string; version?: string }[] {
  return Object.entries(packages)
    .filter(([name]) => !UNCHOSEN.has(normalized(name)))
    .map(([name, version]) => {
      const isFamiliar = CHOSEN.has(normalized(name)) && !CHANGED.includes(normalized(name));
      return isFamiliar ? { name } : { name, version: version.split(".", 2).join(".") };
    });
}
