# Passwords, the Redis URL and the console's token go in the Secret `slabwatch`, and PEM files in `slabwatch-tls`.
apiVersion: v1
kind: ConfigMap
metadata:
  name: slabwatch
data:
  SLABWATCH_KAFKA: kafka.example.invalid:9092
  SLABWATCH_KAFKA_PROTOCOL: PLAINTEXT
  SLABWATCH_RULES: mcxccl
  SLABWATCH_MARKET_OI: feed
  SLABWATCH_LOG_FORMAT: json
