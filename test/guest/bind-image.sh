#!/bin/bash
# The engine $1 has a stand-in for the sandbox image, whose one file is named $2. This puts the real image's files over
# that layer: loading them would take many minutes, for each engine.
set -euo pipefail
options=bind
case $1 in
  docker) store=/var/lib/containerd ;;
  rootless-docker) store=/home/user/.local/share/docker pid=$(cat /run/user/1500/docker.pid) ;;
  rootless-podman) store=/home/user/.local/share/containers pid=$(cat /run/user/1500/libpod/tmp/pause.pid) ;;
esac
if [[ $1 = rootless-* ]]; then
  first=$(awk -F: '$1 == "user" { print $2 }' /etc/subuid)
  options+=",X-mount.idmap=b:0:1500:1 b:1:$first:65535"
fi
layer=$(find "$store" -name "$2" -printf %h -quit)
nsenter --target "${pid:-1}" --mount mount -o "$options" /image "$layer"
