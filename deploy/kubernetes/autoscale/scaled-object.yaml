apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: scorestream
spec:
  scaleTargetRef:
    name: scorestream
  # Never 0, as the pods themselves report the lag.
  minReplicaCount: 2
  # The default of --partitions. A pod beyond that would only serve HTTP.
  maxReplicaCount: 6
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring:9090
        # Every pod reports the lag of the whole group, hence max. If this Prometheus
        # sees several deployments, select this one by a label.
        query: sum(max by (topic) (scorestream_lag))
        # One pod for this many records of lag.
        threshold: "50000"
        # No data is an error, and not a lag of 0.
        ignoreNullValues: "false"
