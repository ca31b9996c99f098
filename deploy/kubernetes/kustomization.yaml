# slabwatch for a Kafka and a Redis that you already run. See docs/kafka/setup.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: slabwatch
resources: [settings.yaml, init.yaml, worker.yaml, blocker.yaml, watch.yaml, console.yaml, network.yaml]
images:
  # Add `newName` for the place that you pushed the image to.
  - name: slabwatch
    newTag: 0.2.0
