apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
# No image is published: build deploy/Dockerfile, push it, and put its name and tag here.
images:
  - name: scorestream
    newName: scorestream
    newTag: v1.0.0
# A generated name holds a digest of the content, so an edit replaces the pods.
configMapGenerator:
  - name: scorestream-settings
    envs: [settings.env]
  - name: scorestream-rules
    files: [rules.yaml]
