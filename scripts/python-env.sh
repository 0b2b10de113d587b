#!/usr/bin/env bash
# Prints the bin folder of a virtual environment that holds the packages in the requirements file $1.
set -euo pipefail
cache="$(cd "$(dirname "$0")/.." && pwd)/node_modules/.cache/python"
folder="$cache/$(cksum < "$1" | cut -d ' ' -f 1)"

if [ ! -e "$folder/installed" ]; then
  echo "Installing the Python packages in $1." >&2
  # Debian and Ubuntu ship Python without it.
  if ! python3 -c 'import ensurepip' 2> /dev/null && [ "$(id -u)" = 0 ] && command -v apt-get > /dev/null; then
    (apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes python3-venv) >&2
  fi
  python3 -m venv "$folder" >&2
  "$folder/bin/pip" install --quiet --disable-pip-version-check --requirement "$1" >&2
  touch "$folder/installed"
fi
echo "$folder/bin"
