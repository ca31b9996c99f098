# A whole installation on one machine, with every port on loopback. See docs/kafka/setup.md.
#   docker compose up --detach                   ready for your own messages
#   docker compose --profile demo up --detach    with a simulated market
name: slabwatch

x-settings: &settings
  SLABWATCH_KAFKA: kafka:19092
  SLABWATCH_REDIS: redis://redis:6379
  SLABWATCH_RULES: ${SLABWATCH_RULES:-mcxccl}
  SLABWATCH_MARKET_OI: ${SLABWATCH_MARKET_OI:-feed}
  SLABWATCH_LOG_FORMAT: json

x-slabwatch: &slabwatch
  # With no tag of its own each service gets its own image, and they share every layer.
  build: {context: ., dockerfile: deploy/Dockerfile}
  environment: *settings
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 15s
  depends_on:
    init: {condition: service_completed_successfully}

x-checks: &checks
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

x-consumer: &consumer
  <<: *slabwatch
  restart: unless-stopped
  healthcheck:
    <<: *checks
    test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:9100/readyz')"]

services:
  kafka:
    image: apache/kafka:4.3.2
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      <<: *checks
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]

  redis:
    image: redis:7.4.6-alpine
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]

  secrets:
    <<: *slabwatch
    build: {context: deploy, dockerfile: Dockerfile.compose, target: secrets}
    entrypoint: [python, /make_secrets.py, /run/slabwatch, /run/operators]
    volumes: ["secrets:/run/slabwatch", "operators:/run/operators"]
    depends_on: {}

  init:
    <<: *slabwatch
    command: [init]
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}

  worker-1: &worker
    <<: *consumer
    # A worker keeps its id in /tmp, and takes its partitions back at once if that outlasts a restart.
    tmpfs: []
    volumes: [/tmp]
    command: [worker, --metrics-host, 0.0.0.0, --metrics-port, "9100"]

  worker-2: *worker

  blocker:
    <<: *consumer
    command: [blocker, --metrics-host, 0.0.0.0, --metrics-port, "9100"]

  watch:
    <<: *slabwatch
    restart: unless-stopped
    # Its own console takes uploads. The other stays apart, so that it can report a watcher that has died.
    command:
      [watch, /inbox, --send, --out, /data/record,
       --console, --tokens, /run/operators/tokens.toml, --host, 0.0.0.0, --port, "8081"]
    ports: ["127.0.0.1:8081:8081"]
    environment:
      <<: *settings
      SLABWATCH_NOTIFY: ${SLABWATCH_NOTIFY:-}
      SLABWATCH_DUE: ${SLABWATCH_DUE:-07:00}
    volumes:
      - ${SLABWATCH_INBOX:-inbox}:/inbox
      - record:/data
      - operators:/run/operators:ro
    depends_on:
      init: {condition: service_completed_successfully}
      secrets: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "find /data/record/watch/status.json -mmin -1 | grep -q ."]

  console:
    <<: *slabwatch
    restart: unless-stopped
    command: [console, --config, /run/slabwatch/console.toml, --host, 0.0.0.0, --port, "8080"]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["secrets:/run/slabwatch:ro"]
    depends_on:
      init: {condition: service_completed_successfully}
      secrets: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/healthz')"]

  prometheus:
    build: {context: deploy, dockerfile: Dockerfile.compose, target: prometheus}
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - prometheus:/prometheus
      - secrets:/run/slabwatch:ro
    depends_on:
      secrets: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]

  grafana:
    build: {context: deploy, dockerfile: Dockerfile.compose, target: grafana}
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/slabwatch/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/risk.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      # Or Grafana would download plugins at each start. The dashboards use only what is built in.
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      # No mail is sent until a server is named.
      GF_SMTP_ENABLED: ${SLABWATCH_SMTP_HOST:+true}
      GF_SMTP_HOST: ${SLABWATCH_SMTP_HOST:-}
      GF_SMTP_USER: ${SLABWATCH_SMTP_USER:-}
      GF_SMTP_PASSWORD: ${SLABWATCH_SMTP_PASSWORD:-}
      GF_SMTP_FROM_ADDRESS: ${SLABWATCH_SMTP_FROM:-slabwatch@example.invalid}
      SLABWATCH_ALERT_EMAIL: ${SLABWATCH_ALERT_EMAIL:-risk-desk@example.invalid}
      SLABWATCH_PROMETHEUS_URL: http://prometheus:9090
    volumes:
      - grafana:/var/lib/grafana
      - secrets:/run/slabwatch:ro
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]

  market:
    <<: *slabwatch
    profiles: [demo]
    command: [simulate, --send, --days, "2", --rate, "100", --stay]
    depends_on:
      worker-1: {condition: service_healthy}

volumes:
  kafka:
  redis:
  inbox:
  record:
  prometheus:
  grafana:
  secrets:
  operators:
