#!/bin/bash
# Starts the engine $1, and serves it on the port $2.
set -euo pipefail
as_user() { setpriv --reuid user --regid user --init-groups env HOME=/home/user XDG_RUNTIME_DIR=/run/user/1500 "$@"; }
# dockerd gives containerd a fixed time to start, which an emulated guest on a busy host may miss.
persist() {
  for _ in 1 2 3 4 5; do "$@" && return; done
  journalctl --no-pager --lines 30
  return 1
}
case $1 in
  docker)
    persist systemctl start docker.service
    socket=/run/docker.sock ;;
  rootless-docker)
    # The guest has no udev to do this.
    modprobe tun && chmod 666 /dev/net/tun
    persist as_user systemd-run --quiet --user --collect -p Type=notify -p NotifyAccess=all -p Delegate=yes \
      -p TimeoutStartSec=600 -E PATH=/usr/sbin:/usr/bin \
      /usr/share/docker.io/contrib/dockerd-rootless.sh --bridge none --iptables=false
    socket=/run/user/1500/docker.sock ;;
  rootless-podman)
    as_user mkdir -p /home/user/.config/containers
    # Or Podman would unmount its store whenever it rests, and with it the image that is bound there.
    printf '[storage]\ndriver="overlay"\n[storage.options.overlay]\nskip_mount_home="true"\n' \
      > /home/user/.config/containers/storage.conf
    as_user systemctl --user start podman.socket
    socket=/run/user/1500/podman/podman.sock ;;
esac
ln -s "$socket" "/run/$1.socket"
systemd-run --quiet -p Type=exec socat -t 30 "TCP-LISTEN:$2,fork,reuseaddr,nodelay,backlog=128" "UNIX-CONNECT:$socket"
until ss --listening --tcp --numeric | grep -q ":$2 "; do sleep 0.2; done
