apiVersion: apps/v1
kind: Deployment
metadata:
  name: scorestream
  labels:
    app.kubernetes.io/name: scorestream
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: scorestream
  template:
    metadata:
      labels:
        app.kubernetes.io/name: scorestream
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # Links to the Service would add variables with the same prefix as the flags'.
      enableServiceLinks: false
      # A drain gives up after about 10 s.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: scorestream
      containers:
        - name: scorestream
          image: scorestream
          args: [run]
          envFrom:
            - configMapRef: {name: scorestream-settings}
            - secretRef: {name: scorestream}
          env:
            - {name: SCORESTREAM_LISTEN, value: ":8080"}
            - {name: SCORESTREAM_RULES, value: /etc/scorestream/rules/rules.yaml}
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
          # The heap's soft limit is about 240 MB. CPU has no limit, so that a rebuild can use idle cores.
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: rules, mountPath: /etc/scorestream/rules, readOnly: true}
            - {name: tls, mountPath: /etc/scorestream/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: rules
          configMap: {name: scorestream-rules}
        - name: tls
          secret: {secretName: scorestream-tls, optional: true}
        - name: tmp
          emptyDir: {}
