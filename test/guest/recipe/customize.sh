#!/bin/bash
# Runs inside the guest's root while it is being made.
set -euo pipefail

useradd --create-home --uid 1500 user
mkdir -p /var/lib/systemd/linger /image /etc/docker
touch /var/lib/systemd/linger/user
echo guest > /etc/hostname
echo "127.0.0.1 localhost guest" > /etc/hosts
echo "nameserver 127.0.0.1" > /etc/resolv.conf
# The namespace mode is one that a sandbox must not inherit.
echo '{"bridge": "none", "iptables": false, "ip6tables": false, "default-cgroupns-mode": "host",
  "features": {"containerd-snapshotter": true}}' > /etc/docker/daemon.json

# Engines start when a test asks for them, since under emulation each takes many seconds.
rm -f /etc/systemd/system/*.wants/{docker,containerd,podman,netavark,apt-daily,dpkg-db,e2scrub,fstrim,getty}*
systemctl --quiet mask {serial-getty@ttyS0,getty-static,apparmor,ldconfig,modprobe@}.service \
  systemd-{firstboot,sysusers,journal-catalog-update,binfmt,pstore,random-seed}.service
systemd-machine-id-setup
cat > /etc/systemd/system/control.service <<'UNIT'
[Unit]
After=systemd-logind.service user@1500.service
[Service]
ExecStart=/bin/bash /opt/control.sh
[Install]
WantedBy=multi-user.target
UNIT
systemctl --quiet enable control.service
