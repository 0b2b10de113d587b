#!/usr/bin/env bash
# Locks the two package lists in sandbox-image/ to versions that have wheels for both amd64 and arm64. Needs uv.
# Saved variables depend on the locked versions, so these stay unless you pass --upgrade or --upgrade-package NAME.
set -euo pipefail
cd "$(dirname "$0")/../sandbox-image"

# odfpy is plain Python, and publishes no wheel.
resolve() {
  uv pip compile --quiet --python-version 3.13 --python-platform "$1-manylinux_2_39" \
    --only-binary :all: --no-binary odfpy --override overrides.txt --no-header --no-annotate "${@:2}"
}

resolve x86_64 requirements.in --generate-hashes --output-file requirements.txt "$@"
resolve aarch64 requirements.txt > /dev/null

# The full image is the standard one with more, so its lock leaves out what that has.
read -ra built_in <<< "$(sed -n 's/^\([a-z0-9-]*\)==.*/--no-emit-package=\1/p' requirements.txt | tr '\n' ' ')"
resolve x86_64 full-requirements.in --constraint requirements.txt "${built_in[@]}" --generate-hashes \
  --output-file full-requirements.txt "$@"
sed -i.old '/^# The following packages were excluded/,$d' full-requirements.txt && rm full-requirements.txt.old
resolve aarch64 full-requirements.txt --constraint requirements.txt > /dev/null

# conda's client, which the full image's build uses and does not keep.
echo py-rattler | resolve x86_64 - --generate-hashes --output-file nltk-requirements.txt "$@"
