apiVersion: apps/v1
kind: Deployment
metadata:
  name: slabwatch-blocker
spec:
  replicas: 1
  # Two releases must not work on one journal at once.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: blocker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: blocker}
    spec:
      automountServiceAccountToken: false
      # A service's own variables would start with SLABWATCH_ too, and be taken for settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: blocker
          image: slabwatch:0.2.0
          args: [blocker, --metrics-host, 0.0.0.0, --metrics-port, "9100"]
          envFrom:
            - configMapRef: {name: slabwatch}
            - secretRef: {name: slabwatch}
          ports:
            - {name: metrics, containerPort: 9100}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 10
            periodSeconds: 15
            failureThreshold: 8
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/slabwatch/tls, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: tls, secret: {secretName: slabwatch-tls, optional: true}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: slabwatch-blocker
spec:
  # Prometheus finds each pod through this name, ready or not.
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: blocker}
  ports:
    - {name: metrics, port: 9100}
