#!/usr/bin/env bash
# Process 1 of the control plane. cluster.sh starts it.
set -euo pipefail
cd "$RUN"
echo 1 >/proc/sys/net/ipv4/ip_forward
# In memory, since a busy disk makes etcd miss its deadlines.
mkdir -p etcd && mount -t tmpfs -o mode=700 none etcd
etcd --data-dir etcd --listen-client-urls http://127.0.0.1:2379 --advertise-client-urls http://127.0.0.1:2379 &>etcd.log &
kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address "$NET.0.1" --bind-address "$NET.0.1" \
  --tls-cert-file api.crt --tls-private-key-file api.key --cert-dir . --token-auth-file tokens.csv \
  --authorization-mode RBAC --service-cluster-ip-range "$NET.9.0/24" \
  --service-account-key-file accounts.key --service-account-signing-key-file accounts.key \
  --service-account-issuer https://kubernetes.default.svc --kubelet-preferred-address-types InternalIP \
  --kubelet-client-certificate api.crt --kubelet-client-key api.key &>api.log &
until kubectl get --raw /readyz &>/dev/null; do sleep 0.5; done
alone=(--kubeconfig kubeconfig --leader-elect=false --secure-port 0)
kube-controller-manager "${alone[@]}" --service-account-private-key-file accounts.key --root-ca-file api.crt \
  --flex-volume-plugin-dir "$RUN/plugins" &>controllers.log &
kube-scheduler "${alone[@]}" &>scheduler.log &
wait
