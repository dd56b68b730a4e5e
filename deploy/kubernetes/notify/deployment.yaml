apiVersion: apps/v1
kind: Deployment
metadata:
  name: scorestream-notify
  labels:
    app.kubernetes.io/name: scorestream-notify
spec:
  # A second one would stand by, and take over within seconds.
  replicas: 1
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: scorestream-notify
  template:
    metadata:
      labels:
        app.kubernetes.io/name: scorestream-notify
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # Links to the Service would add variables with the same prefix as the flags'.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scorestream
          image: scorestream
          # Add --execute to let write_back write to the tickets.
          args: [notify]
          envFrom:
            - configMapRef: {name: scorestream-settings}
            - secretRef: {name: scorestream}
          env:
            - {name: SCORESTREAM_LISTEN, value: ":8080"}
            - {name: SCORESTREAM_CONFIG, value: /etc/scorestream/notify/notify.yaml}
          ports:
            - {name: http, containerPort: 8080}
          # HTTP is answered once Kafka and Redis have been reached, which may take the connect timeout for each.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 50
          # Not /readyz: a restart does not mend an outage of Kafka or Redis.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/scorestream/notify, readOnly: true}
            - {name: secrets, mountPath: /etc/scorestream/secrets, readOnly: true}
            - {name: tls, mountPath: /etc/scorestream/tls, readOnly: true}
      volumes:
        - name: config
          configMap: {name: scorestream-notify}
        - name: secrets
          secret: {secretName: scorestream-notify, optional: true}
        - name: tls
          secret: {secretName: scorestream-tls, optional: true}
