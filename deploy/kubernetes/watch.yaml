apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: slabwatch-record
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: slabwatch-inbox
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: slabwatch-watch
spec:
  # One watcher keeps a record.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: watch}
  template:
    metadata:
      labels: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: watch}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: watch
          image: slabwatch:0.2.0
          # An sftp:// address can stand beside /inbox. Its console takes uploads, but only with an operator's token.
          args: [watch, /inbox, --send, --out, /data/record, --console, --host, 0.0.0.0, --port, "8080"]
          envFrom:
            - configMapRef: {name: slabwatch}
            - secretRef: {name: slabwatch}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            exec:
              command: [sh, -c, "find /data/record/watch/status.json -mmin -1 | grep -q ."]
            initialDelaySeconds: 60
            periodSeconds: 30
            failureThreshold: 6
          resources:
            requests: {cpu: 200m, memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: inbox, mountPath: /inbox}
            - {name: record, mountPath: /data}
            - {name: tls, mountPath: /etc/slabwatch/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/slabwatch/tokens, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: inbox, persistentVolumeClaim: {claimName: slabwatch-inbox}}
        - {name: record, persistentVolumeClaim: {claimName: slabwatch-record}}
        - {name: tls, secret: {secretName: slabwatch-tls, optional: true}}
        - {name: tokens, secret: {secretName: slabwatch-tokens, optional: true}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: slabwatch-watch
spec:
  selector: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: watch}
  ports:
    - {name: http, port: 8080}
