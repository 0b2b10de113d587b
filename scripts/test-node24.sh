#!/usr/bin/env bash
# Runs the tests on Node 24, which comes from the npm registry. Arguments go to Vitest: a test file's name, say.
# It works in a copy of the checkout, because a native module fits only the Node that it was compiled for.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

npm install --prefix "$work/node" --no-audit --no-fund --ignore-scripts node@24
# Its install script fetches the package for this platform, which holds the program and its headers.
(cd "$work/node/node_modules/node" && node installArchSpecificPackage)
header="$(find "$work/node" -path '*/include/node/node.h' | head -n 1)"
export npm_config_nodedir="${header%/include/node/node.h}"
export PATH="$npm_config_nodedir/bin:$PATH"
node --version | grep '^v24\.' || { echo "Node 24 could not be installed." >&2; exit 1; }

git init --quiet "$work/threadbox"
cd "$checkout"
git ls-files -z --cached --others --exclude-standard | while IFS= read -r -d '' name; do
  if [ -e "$name" ]; then printf '%s\0' "$name"; fi
done | tar --create --null --files-from - --file - | tar --extract --directory "$work/threadbox" --file -

cd "$work/threadbox"
git add --all
npm ci --no-audit --no-fund
npm test -- "$@"
