apiVersion: 1
providers:
  - name: slabwatch
    folder: slabwatch
    type: file
    options:
      path: /etc/grafana/dashboards
