# With no rules, it lets nothing in or out. The service reaches a sandbox through the API server.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "threadbox.name" . }}-sandboxes
  namespace: {{ include "threadbox.sandboxNamespace" . }}
  labels: {{- include "threadbox.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: { threadbox.role: sandbox }
  policyTypes: [Ingress, Egress]
