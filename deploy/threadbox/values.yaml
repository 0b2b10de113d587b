# Give threadbox a namespace of its own: whoever may make pods there can read its secrets.

image:
  # Required. The same as for `threadbox image release --registry`.
  registry: ""
  # Of both images. The default is the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Such as [{name: registry}]. Sandboxes use them too.
  pullSecrets: []

# Required, such as s3://bucket/prefix.
blobUrl: ""

# The names of Secrets that exist already.
secrets:
  # Required. Its key `url` holds postgres://…
  database: ""
  # Required. Its key `key` holds the default tenant's API key.
  apiKey: ""
  # Its keys become variables: AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, and AWS_REGION or AWS_ENDPOINT_URL.
  # Leave it out if the service account has a role.
  bucket: ""

replicas: 2

# Any other flags of `threadbox serve`, such as {memory: 4g, max-sandboxes: 500}. Counts are for each replica.
flags: {}
# More variables, in a container's own form. A model server's key goes here, from a Secret.
env: []

# When a replica is stopped, each of these follows the one before. Together they are its grace period.
shutdown:
  # It serves on while load balancers hear that it is going.
  noticeSeconds: 5
  # Cells and runs may finish.
  drainSeconds: 60
  # Variables are saved.
  saveSeconds: 120

sandbox:
  # One that exists already. The default is the release's. In another, the service may make no pod beside its secrets,
  # but only a running replica removes a dead one's sandboxes.
  namespace: ""
  # Such as gvisor.
  runtimeClass: ""
  # As for --pod-settings: nodeSelector, tolerations, affinity, requests and so on.
  podSettings: {}

service:
  type: ClusterIP
  port: 8080
  annotations: {}

serviceAccount:
  annotations: {}

# The rest is for the replicas' own pods.
resources:
  requests: { cpu: 250m, memory: 512Mi }
# The volume through which files pass on their way to the bucket. The default is {emptyDir: {}}.
staging: {}
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
