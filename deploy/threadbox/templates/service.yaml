apiVersion: v1
kind: Service
metadata:
  name: {{ include "threadbox.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "threadbox.labels" . | nindent 4 }}
  annotations: {{ toJson .Values.service.annotations }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "threadbox.selector" . | nindent 4 }}
  ports:
    - { name: http, port: {{ .Values.service.port }}, targetPort: http }
