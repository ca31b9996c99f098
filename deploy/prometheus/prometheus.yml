# For docker-compose.yml. Grafana evaluates the alerts, so alerts.yml is not loaded here.
global:
  scrape_interval: 5s

scrape_configs:
  - job_name: slabwatch-console
    authorization:
      credentials_file: /run/slabwatch/console-token
    static_configs:
      - targets: [console:8080]

  - job_name: slabwatch-worker
    static_configs:
      - targets: [worker-1:9100, worker-2:9100]

  - job_name: slabwatch-blocker
    static_configs:
      - targets: [blocker:9100]
