# For docker-compose.yml. Grafana sends the alerts, and takes from these rules which ones stand during an outage.
global:
  scrape_interval: 5s

rule_files: [alerts.yml]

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
