# Safe to repeat. Workers that start before it is done exit, and are started again.
apiVersion: batch/v1
kind: Job
metadata:
  name: slabwatch-init
spec:
  ttlSecondsAfterFinished: 600
  template:
    metadata:
      labels: {app.kubernetes.io/name: slabwatch, app.kubernetes.io/component: init}
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      # A service's own variables would start with SLABWATCH_ too, and be taken for settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: init
          image: slabwatch:0.2.0
          args: [init]
          envFrom:
            - configMapRef: {name: slabwatch}
            - secretRef: {name: slabwatch}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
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
