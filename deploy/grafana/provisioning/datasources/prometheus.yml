apiVersion: 1
datasources:
  - name: slabwatch Prometheus
    uid: slabwatch-prometheus
    type: prometheus
    access: proxy
    url: ${SLABWATCH_PROMETHEUS_URL}
    jsonData:
      timeInterval: 5s
