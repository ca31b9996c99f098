# Only namespaces labelled slabwatch/access=true, such as those of Prometheus and your ingress, reach these pods.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: slabwatch
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: slabwatch}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {slabwatch/access: "true"}
