# The base, scaled on lag. Needs KEDA, and a Prometheus that scrapes the pods.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - scaled-object.yaml
patches:
  # Otherwise every apply would undo the scaling.
  - target: {kind: Deployment, name: scorestream}
    patch: '[{"op": "remove", "path": "/spec/replicas"}]'
