apiVersion: 1
contactPoints:
  - orgId: 1
    name: slabwatch risk desk
    receivers:
      - uid: slabwatch-risk-desk
        type: email
        settings:
          addresses: ${SLABWATCH_ALERT_EMAIL}
          singleEmail: true
