#!/usr/bin/env bash
# Locks sandbox-image/requirements.in to versions that have wheels for both amd64 and arm64. Needs uv.
set -euo pipefail
cd "$(dirname "$0")/../sandbox-image"

resolve() {
  uv pip compile --quiet --python-version 3.13 --python-platform "$1-manylinux_2_39" \
    --only-binary :all: --no-header --no-annotate "${@:2}"
}

resolve x86_64 requirements.in --generate-hashes --upgrade --output-file requirements.txt
resolve aarch64 requirements.txt > /dev/null
