#!/usr/bin/env bash
# cluster.sh NUMBER COMMAND: a two-node Kubernetes cluster in namespaces of its own. It needs root.
#   start               starts what is not running
#   stop                ends every process, and keeps only the nodes' images
#   remove              the same, and keeps nothing
#   kill-node 1|2       pulls a node's cable, then its plug
#   start-node 1|2      boots it again
#   ctr 1|2 ARGUMENTS   containerd's client on a node
# All addresses are in 10.(200+NUMBER).0.0/16: the API server is .0.1, this machine .0.254, node N .0.1N, its pods .N.*
set -euo pipefail
export HERE NUMBER=$1 NAME=threadbox-cluster-$1 NET=10.$((200 + $1))
HERE=$(dirname "$(realpath "$0")")
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/threadbox-tests
export PROGRAMS=$CACHE/kubernetes-1.34.3 IMAGES=$CACHE/cluster-$1/images RUN=$CACHE/cluster-$1/run
export PATH=$PROGRAMS/bin:$PATH:/usr/sbin KUBECONFIG=$RUN/kubeconfig
unset "${!KUBERNETES_@}" {http,https,all}_proxy {HTTP,HTTPS,ALL}_PROXY

exists() { [ -e "/run/netns/$1" ]; }

await() {
  for _ in $(seq 600); do "$@" >/dev/null 2>&1 && return; sleep 0.3; done
  echo "Gave up on: $*. The logs are in $RUN." >&2
  return 1
}

# Runs a script as process 1 of namespaces of its own, so that its end is the end of all that it started.
boot() {
  setsid nsenter --net="/run/netns/$1" unshare --mount --uts --ipc --pid --fork --mount-proc \
    bash "$HERE/$2" "${@:3}" </dev/null >>"$RUN/$1.log" 2>&1 &
}

is_empty() { [ -z "$(ip netns pids "$1")" ]; }

halt() {
  exists "$1" || return 0
  ip netns pids "$1" | xargs -r kill -9 2>/dev/null || true
  await is_empty "$1"
  ip netns delete "$1"
}

remove_cgroups() {
  for folder in /sys/fs/cgroup/"$1" /sys/fs/cgroup/*/"$1"; do
    [ ! -d "$folder" ] || find "$folder" -depth -type d -delete || return
  done
}

write_credentials() {
  openssl genrsa -out "$RUN/accounts.key" 2048
  openssl req -x509 -newkey rsa:2048 -nodes -days 365 -subj /CN=threadbox-test/O=system:masters \
    -addext "subjectAltName=IP:$NET.0.1,IP:$NET.9.1,DNS:kubernetes.default.svc" -keyout "$RUN/api.key" -out "$RUN/api.crt"
  local token
  token=$(openssl rand -hex 24)
  echo "$token,admin,admin,system:masters" >"$RUN/tokens.csv"
  kubectl config set-cluster test --server "https://$NET.0.1:6443" --certificate-authority "$RUN/api.crt" --embed-certs
  kubectl config set-credentials admin --token "$token"
  kubectl config set-context test --cluster test --user admin
  kubectl config use-context test
}

start_control_plane() {
  stop
  mkdir -p "$IMAGES" "$RUN" && chmod 700 "$RUN"
  write_credentials >"$RUN/credentials.log" 2>&1
  ip netns add "$NAME"
  ip link add "threadbox$NUMBER" type veth peer name host netns "$NAME"
  # It has no default route, so nothing in the cluster can reach another machine.
  ip -n "$NAME" -batch - <<END
link set lo up
link add switch up type bridge
address add $NET.0.1/24 dev switch
link set host master switch up
route add $NET.1.0/24 via $NET.0.11
route add $NET.2.0/24 via $NET.0.12
END
  # The rules keep a server on this machine's new address from answering anyone but the cluster.
  ip -batch - <<END
rule add priority $((20000 + 2 * NUMBER)) from $NET.0.254 to $NET.0.0/16 lookup main
rule add priority $((20001 + 2 * NUMBER)) from $NET.0.254 prohibit
address add $NET.0.254/24 dev threadbox$NUMBER
link set threadbox$NUMBER up
route add $NET.1.0/24 via $NET.0.11
route add $NET.2.0/24 via $NET.0.12
route add unreachable $NET.0.0/16
END
  boot "$NAME" control-plane.sh
}

start_node() {
  local node=$NAME-$1 other=$((3 - $1))
  exists "$node" && return
  ip netns add "$node"
  ip -n "$NAME" link add "node$1" type veth peer name eth0 address "02:00:00:00:00:0$1" netns "$node"
  ip -n "$NAME" link set "node$1" master switch up
  ip -n "$node" -batch - <<END
link set lo up
link set eth0 up
address add $NET.0.1$1/24 dev eth0
route add $NET.$other.0/24 via $NET.0.1$other
route add default via $NET.0.1
END
  rm -f "$RUN/node$1/policies.ready"
  boot "$node" node.sh "$1"
}

await_node() {
  await test -e "$RUN/node$1/policies.ready"
  await kubectl get --raw "/api/v1/nodes/node$1/proxy/healthz" --request-timeout 3s
  await kubectl wait "node/node$1" --for condition=Ready --timeout 1s
}

kill_node() {
  # First, so that nobody is told that its connections have closed.
  ! exists "$NAME" || ip -n "$NAME" link delete "node$1" 2>/dev/null || true
  halt "$NAME-$1"
  await remove_cgroups "$NAME-$1"
}

stop() {
  kill_node 1
  kill_node 2
  ip -force -batch - 2>/dev/null <<END || true
link delete threadbox$NUMBER
route delete unreachable $NET.0.0/16
rule delete priority $((20000 + 2 * NUMBER)) from $NET.0.254
rule delete priority $((20001 + 2 * NUMBER)) from $NET.0.254
END
  halt "$NAME"
  rm -rf "$RUN"
}

case $2 in
  start)
    if ! exists "$NAME" || is_empty "$NAME"; then start_control_plane; fi
    await kubectl get --raw /readyz
    start_node 1 && start_node 2 && await_node 1 && await_node 2
    await kubectl get serviceaccount default
    ;;
  stop) stop ;;
  remove) stop && rm -rf "$(dirname "$RUN")" ;;
  kill-node) kill_node "$3" ;;
  start-node) start_node "$3" && await_node "$3" ;;
  ctr) exec ctr --address "$RUN/node$3/containerd.sock" --namespace k8s.io "${@:4}" ;;
  *) echo "There is no command $2." >&2 && exit 2 ;;
esac
