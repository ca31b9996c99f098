apiVersion: apps/v1
kind: Deployment
metadata:
  name: slabwatch-console
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: console}
  template:
    metadata:
      labels: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: console}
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
        - name: console
          image: slabwatch:0.2.0
          args: [console, --host, 0.0.0.0, --port, "8080"]
          envFrom:
            - configMapRef: {name: slabwatch}
            - secretRef: {name: slabwatch}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            periodSeconds: 15
            failureThreshold: 8
          # Not /readyz: with Redis down the page must still load, to say so.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 200m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/slabwatch/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/slabwatch/tokens, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: tls, secret: {secretName: slabwatch-tls, optional: true}}
        - {name: tokens, secret: {secretName: slabwatch-tokens, optional: true}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: slabwatch-console
spec:
  selector: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: console}
  ports:
    - {name: http, port: 8080}
