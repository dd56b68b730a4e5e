apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: scorestream
  labels:
    app.kubernetes.io/name: scorestream
spec:
  maxUnavailable: 1
  # No pod is ready while Kafka or Redis is down, and that must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: scorestream
