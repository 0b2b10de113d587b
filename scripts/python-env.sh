#!/usr/bin/env bash
# Prints the bin folder of a virtual environment that holds the packages in the requirements file $1.
set -euo pipefail
cache="$(cd "$(dirname "$0")/.." && pwd)/node_modules/.cache/python"
folder="$cache/$(cksum < "$1" | cut -d ' ' -f 1)"

if [ ! -e "$folder/installed" ]; then
  echo "Installing the Python packages in $1." >&2
  python3 -m venv "$folder" >&2
  "$folder/bin/pip" install --quiet --disable-pip-version-check --requirement "$1" >&2
  touch "$folder/installed"
fi
echo "$folder/bin"
