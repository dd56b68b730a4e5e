# Kafka, Redis and scorestream on one machine. Nothing here asks for a password,
# so every port is published on loopback only. See docs/deployment.md.
name: scorestream

x-scorestream: &scorestream
  build:
    context: .
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    environment:
      CLUSTER_ID: kCAW6x5qS7qCkEivwOMwGw
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      # Clients are sent to the advertised address, which differs for containers and for the host.
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:${KAFKA_PORT:-9092},INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      # The default is under /tmp, outside the volume. The image gives this folder to its own user.
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # A topic that an early producer created would expire after a week, and state is rebuilt from the topics.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    ports: ["127.0.0.1:${KAFKA_PORT:-9092}:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    stop_grace_period: 1m
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 30s
      start_period: 2m

  redis:
    image: redis:7.4.11-alpine
    restart: unless-stopped
    command: [redis-server, --dir, /data, --appendonly, "yes", --maxmemory-policy, noeviction]
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      # Without -e, the error of a server that is still loading its data would pass.
      test: [CMD, redis-cli, -e, -u, "redis://127.0.0.1:6379", ping]
      interval: 5s
      timeout: 5s
      start_period: 2m

  scorestream:
    <<: *scorestream
    restart: unless-stopped
    command: [run]
    environment:
      SCORESTREAM_BROKERS: kafka:19092
      SCORESTREAM_REDIS: redis://redis:6379
      # After a reboot Docker starts all containers at once, whatever depends_on says.
      SCORESTREAM_CONNECT_TIMEOUT: 1m
      SCORESTREAM_RULES: /etc/scorestream/rules.yaml
      SCORESTREAM_LISTEN: ":8080"
      SCORESTREAM_NO_AUTH: "true"
      # Other containers use this name. Refusing all others but localhost keeps web pages from reaching the port.
      SCORESTREAM_ALLOW_HOST: scorestream
    ports: ["127.0.0.1:${HTTP_PORT:-8080}:8080"]
    volumes:
      - type: bind
        source: ${RULES_FILE:-./deploy/rules.yaml}
        target: /etc/scorestream/rules.yaml
        read_only: true
        bind: {create_host_path: false}
    stop_grace_period: 30s
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}
    healthcheck:
      test: [CMD, /scorestream, healthcheck]
      interval: 5s
      timeout: 5s
      start_period: 2m

  demo:
    <<: *scorestream
    profiles: [demo]
    command: [demo]
    environment:
      SCORESTREAM_BROKERS: kafka:19092
    depends_on:
      scorestream: {condition: service_healthy}
    healthcheck:
      disable: true # The image's check asks an HTTP server, and this command has none.

  notify:
    <<: *scorestream
    profiles: [notify]
    restart: unless-stopped
    command: [notify]
    environment:
      SCORESTREAM_BROKERS: kafka:19092
      SCORESTREAM_REDIS: redis://redis:6379
      SCORESTREAM_CONNECT_TIMEOUT: 1m
      SCORESTREAM_CONFIG: /etc/scorestream/notify/notify.yaml
      SCORESTREAM_EXECUTE: ${WRITE_BACK:-false}
      SCORESTREAM_LISTEN: ":8080"
    volumes:
      - type: bind
        source: ${NOTIFY_DIR:-./deploy/notify}
        target: /etc/scorestream/notify
        read_only: true
        bind: {create_host_path: false}
    depends_on:
      scorestream: {condition: service_healthy}

  alertmanager:
    image: prom/alertmanager:v0.28.1
    profiles: [notify]
    restart: unless-stopped
    ports: ["127.0.0.1:${ALERTMANAGER_PORT:-9093}:9093"]
    volumes: ["./deploy/notify/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]
      interval: 5s
      timeout: 5s
      start_period: 1m

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 5s
      timeout: 5s
      start_period: 1m

  grafana:
    image: grafana/grafana:12.3.1
    profiles: [monitoring]
    restart: unless-stopped
    environment:
      # Everyone views. Both ways to log in are off, as the administrator has a well-known password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./deploy/grafana/datasource.yaml:/etc/grafana/provisioning/datasources/scorestream.yaml:ro
      - ./deploy/grafana/provider.yaml:/etc/grafana/provisioning/dashboards/scorestream.yaml:ro
      - ./deploy/grafana/dashboard.json:/etc/grafana/dashboards/scorestream.json:ro
      - grafana:/var/lib/grafana
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      timeout: 5s
      start_period: 2m

volumes:
  kafka:
  redis:
  prometheus:
  grafana:
