apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "threadbox.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "threadbox.labels" . | nindent 4 }}
  annotations: {{ toJson .Values.serviceAccount.annotations }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ include "threadbox.name" . }}
  namespace: {{ include "threadbox.sandboxNamespace" . }}
  labels: {{- include "threadbox.labels" . | nindent 4 }}
rules:
  - { apiGroups: [""], resources: [pods], verbs: [create, get, list, watch, delete] }
  # A WebSocket counts as `get`, and since Kubernetes 1.35 as `create` too.
  - { apiGroups: [""], resources: [pods/exec], verbs: [get, create] }
  # To say why a pod does not start.
  - { apiGroups: [""], resources: [events], verbs: [list] }
  # To see that no policy lets a sandbox out.
  - { apiGroups: [networking.k8s.io], resources: [networkpolicies], verbs: [list] }
  # For `threadbox audit`, which checks that a cell cannot fill its node's logs.
  - { apiGroups: [""], resources: [pods/log], verbs: [get] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ include "threadbox.name" . }}
  namespace: {{ include "threadbox.sandboxNamespace" . }}
  labels: {{- include "threadbox.labels" . | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "threadbox.name" . }} }
subjects:
  - { kind: ServiceAccount, name: {{ include "threadbox.name" . }}, namespace: {{ .Release.Namespace }} }
