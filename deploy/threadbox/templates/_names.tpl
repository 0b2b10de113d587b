{{- define "threadbox.name" -}}
{{- ternary .Release.Name (print .Release.Name "-threadbox") (contains "threadbox" .Release.Name) | trunc 53 | trimSuffix "-" -}}
{{- end -}}

{{- define "threadbox.selector" -}}
app.kubernetes.io/name: threadbox
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "threadbox.labels" -}}
{{ include "threadbox.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "threadbox.sandboxNamespace" -}}
{{- .Values.sandbox.namespace | default .Release.Namespace -}}
{{- end -}}

{{/* Helm reads a large number as a float, which would be printed with an exponent. */}}
{{- define "threadbox.text" -}}
{{- ternary (toString .) (toJson .) (kindIs "string" .) -}}
{{- end -}}

{{/* Takes the root and a repository's name. */}}
{{- define "threadbox.image" -}}
{{- $root := first . -}}
{{- $registry := required "Set image.registry to where you pushed the images of `threadbox image release`." $root.Values.image.registry -}}
{{- trimSuffix "/" $registry }}/{{ last . }}:{{ include "threadbox.text" ($root.Values.image.tag | default $root.Chart.AppVersion) -}}
{{- end -}}
