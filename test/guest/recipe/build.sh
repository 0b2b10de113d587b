#!/bin/bash
# Makes the guest's kernel and root disk in the folder $1: Debian 13 with systemd, cgroup v2 and every engine.
set -euo pipefail
recipe=$(dirname "$(realpath "$0")")
cd "$1"
packages=(
  linux-image-cloud-amd64 tiny-initramfs kmod systemd-sysv dbus dbus-user-session libpam-systemd apparmor
  passwd mount iproute2 procps socat docker.io docker-cli podman crun uidmap rootlesskit slirp4netns
)
mmdebstrap --quiet --variant=essential --include="${packages[*]}" --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
  --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
  --customize-hook="sync-in $recipe /opt" --customize-hook='chroot "$1" bash /opt/customize.sh' trixie root
cp root/boot/vmlinuz-* kernel
mke2fs -q -t ext4 -O ^has_journal -d root root.img 12G
rm -rf root
