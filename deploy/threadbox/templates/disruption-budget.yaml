apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "threadbox.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "threadbox.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "threadbox.selector" . | nindent 6 }}
