{{- $pulling := dict "imagePullPolicy" .Values.image.pullPolicy "imagePullSecrets" .Values.image.pullSecrets }}
{{- $flags := dict
  "engine" "kubernetes"
  "port" "8080"
  "data-dir" "/data/threadbox"
  "blob-url" (required "Set blobUrl, such as s3://bucket/prefix." .Values.blobUrl)
  "image" (include "threadbox.image" (list . "threadbox-sandbox"))
  "namespace" (include "threadbox.sandboxNamespace" .)
  "pod-settings" (merge (deepCopy .Values.sandbox.podSettings) $pulling | toJson)
  "drain" .Values.shutdown.drainSeconds
}}
{{- with .Values.sandbox.runtimeClass }}{{ $_ := set $flags "runtime" . }}{{ end }}
{{- range $name, $value := .Values.flags }}
  {{- if or (hasKey $flags $name) (eq $name "database-url") }}
    {{- fail (printf "flags.%s is set by the chart. See values.yaml for the value that decides it." $name) }}
  {{- end }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "threadbox.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "threadbox.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: {{- include "threadbox.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "threadbox.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations: {{ toJson .Values.podAnnotations }}
    spec:
      serviceAccountName: {{ include "threadbox.name" . }}
      # A Service named threadbox would set THREADBOX_PORT to its URL.
      enableServiceLinks: false
      {{- with .Values.shutdown }}
      terminationGracePeriodSeconds: {{ add .noticeSeconds .drainSeconds .saveSeconds }}
      {{- end }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      affinity: {{ toJson .Values.affinity }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "threadbox.selector" . | nindent 14 }}
          # Or the replicas that are leaving would count, and the new ones could end up on one node.
          matchLabelKeys: [pod-template-hash]
      volumes:
        - {{ merge (dict "name" "data") (.Values.staging | default (dict "emptyDir" dict)) | toJson }}
        - { name: tmp, emptyDir: {} }
      containers:
        - name: threadbox
          image: {{ include "threadbox.image" (list . "threadbox") | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          # As flags too, so that a misspelt one is refused.
          args:
            - serve
            {{- range $name, $value := .Values.flags }}
            - {{ printf "--%s=%s" $name (include "threadbox.text" $value) | quote }}
            {{- end }}
          env:
            # Variables, so that `kubectl exec … threadbox audit` and `threadbox keys` have them too.
            {{- range $name, $value := merge $flags .Values.flags }}
            - name: THREADBOX_{{ upper $name | replace "-" "_" }}
              value: {{ include "threadbox.text" $value | quote }}
            {{- end }}
            - name: THREADBOX_DATABASE_URL
              valueFrom:
                secretKeyRef:
                  name: {{ required "Set secrets.database to a Secret whose key `url` holds postgres://…" .Values.secrets.database | quote }}
                  key: url
            - name: THREADBOX_API_KEY
              valueFrom:
                secretKeyRef:
                  name: {{ required "Set secrets.apiKey to a Secret whose key `key` holds an API key." .Values.secrets.apiKey | quote }}
                  key: key
            {{- range .Values.env }}
            - {{ toJson . }}
            {{- end }}
          {{- with .Values.secrets.bucket }}
          envFrom:
            - secretRef: { name: {{ quote . }} }
          {{- end }}
          ports:
            - { name: http, containerPort: 8080 }
          # It listens once the database has been brought up to date, which may take a while.
          startupProbe:
            httpGet: { path: /, port: http }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 450
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 3
            timeoutSeconds: 5
            failureThreshold: 2
          # Of the process alone. A restart costs its threads their variables, and mends nothing outside it.
          livenessProbe:
            httpGet: { path: /, port: http }
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 8
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ .Values.shutdown.noticeSeconds | quote }}]
          resources: {{ toJson .Values.resources }}
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
