#!/bin/bash
# Runs at boot, and then gives the tests a shell. The guest's network leads nowhere but to their loopback ports.
set -euo pipefail
modprobe --all virtio_net virtio_blk
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up
# Without swap, a missing limit on it would go unseen.
fallocate --length 1G /swap && chmod 600 /swap && mkswap --quiet /swap && swapon /swap
mount -t squashfs -o ro /dev/vda /image
exec socat -t 600 TCP-LISTEN:2000,fork,reuseaddr EXEC:bash,stderr
