#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")/.."
python="$(scripts/python-env.sh scripts/lint-requirements.txt)"

npx biome ci --colors=off --error-on-warnings .
node scripts/check-imports.mjs
for project in $(git ls-files 'tsconfig.json' '*/tsconfig.json'); do npx tsc --noEmit --project "$project"; done
"$python/ruff" check .
"$python/ruff" format --check .
"$python/mypy"
