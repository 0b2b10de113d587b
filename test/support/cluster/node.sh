#!/usr/bin/env bash
# node.sh 1|2: process 1 of a node. cluster.sh starts it.
set -euo pipefail
N=$1

# A kubelet takes the root of the cgroups for its own, so it is given a branch that looks like the root.
if [ $# = 1 ]; then
  for root in /sys/fs/cgroup /sys/fs/cgroup/*; do
    [ -e "$root/cgroup.procs" ] && [ ! -L "$root" ] || continue
    mkdir -p "$root/$NAME-$N"
    for set in cpuset.cpus cpuset.mems; do [ ! -e "$root/$set" ] || cat "$root/$set" >"$root/$NAME-$N/$set"; done
    echo $$ >"$root/$NAME-$N/cgroup.procs"
    [ "$root" != /sys/fs/cgroup ] || break
  done
  exec unshare --cgroup bash "$0" "$N" within
fi
mounts=$(awk '$2 ~ "^/sys/fs/cgroup" { print $3, $2, $4 }' /proc/mounts)
umount --recursive /sys/fs/cgroup
while read -r type path options; do
  mkdir -p "$path" && mount -t "$type" -o "${options/#ro,/rw,}" none "$path"
done <<<"$mounts"
if [ -e /sys/fs/cgroup/cgroup.controllers ]; then
  mkdir -p /sys/fs/cgroup/init && echo $$ >/sys/fs/cgroup/init/cgroup.procs
  sed 's/[a-z_]\+/+&/g' /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
fi

mkdir -p "$RUN/node$N" && cd "$RUN/node$N"
hostname "node$N"
for folder in /run /var/log; do mount -t tmpfs none $folder; done
mount -t tmpfs none /var/lib
echo 1 >/proc/sys/net/ipv4/ip_forward
# A kubelet would set these for the whole machine. It is shown copies that are right already, and told to set none.
for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
  kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
  copy=/run/$(basename "${setting%=*}")
  echo "${setting#*=}" >"$copy" && mount --bind "$copy" "/proc/sys/${setting%=*}"
done
mount --make-rshared /

mkdir -p /run/cni
cat >/run/cni/pods.conflist <<END
{ "cniVersion": "0.4.0", "name": "pods", "plugins": [{ "type": "ptp",
  "ipam": { "type": "host-local", "subnet": "$NET.$N.0/24", "routes": [{ "dst": "0.0.0.0/0" }] } }] }
END
cat >containerd.toml <<END
version = 2
root = "$IMAGES/node$N"
disabled_plugins = ["io.containerd.internal.v1.opt"]
grpc.address = "$PWD/containerd.sock"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "threadbox.invalid/pause:1"
restrict_oom_score_adj = true
cni = { bin_dir = "$PROGRAMS/lib/cni", conf_dir = "/run/cni" }
containerd.runtimes.runc.runtime_type = "io.containerd.runc.v2"
containerd.runtimes.second.runtime_type = "io.containerd.runc.v2"
END
cat >kubelet.yaml <<END
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix://$PWD/containerd.sock
cgroupDriver: cgroupfs
protectKernelDefaults: true
failSwapOn: false
resolvConf: ""
volumePluginDir: /run/plugins
imageGCHighThresholdPercent: 100
evictionHard: { memory.available: 100Mi }
authentication: { x509: { clientCAFile: $RUN/api.crt } }
END

containerd --config containerd.toml &>>containerd.log &
until [ -S containerd.sock ] && ctr --address containerd.sock version &>/dev/null; do sleep 0.1; done
kubelet --config kubelet.yaml --kubeconfig "$KUBECONFIG" --root-dir "$PWD/kubelet" --cert-dir pki \
  --node-ip "$NET.0.1$N" &>>kubelet.log &
# The zeros keep it from resizing the whole machine's table of connections.
kube-proxy --kubeconfig "$KUBECONFIG" --cluster-cidr "$NET.0.0/22" --conntrack-max-per-core 0 \
  --conntrack-tcp-timeout-established 0 --conntrack-tcp-timeout-close-wait 0 &>>proxy.log &
node "$HERE/policies.mjs" &>>policies.log &
wait
