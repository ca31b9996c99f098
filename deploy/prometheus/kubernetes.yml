# Jobs to add to the Prometheus in your cluster, with the console's token mounted at the path below.
# Have it load alerts.yml too, even if Grafana sends the alerts.
scrape_configs:
  - job_name: slabwatch-console
    scrape_interval: 5s
    authorization:
      credentials_file: /run/slabwatch/console-token
    static_configs:
      - targets: [slabwatch-console.slabwatch.svc:8080]

  - job_name: slabwatch-worker
    scrape_interval: 5s
    dns_sd_configs:
      - {names: [slabwatch-worker.slabwatch.svc.cluster.local], type: A, port: 9100}

  - job_name: slabwatch-blocker
    scrape_interval: 5s
    dns_sd_configs:
      - {names: [slabwatch-blocker.slabwatch.svc.cluster.local], type: A, port: 9100}
