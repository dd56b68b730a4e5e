# The base, and the notifier beside it. To scale on lag as well, name ../autoscale in place of ../base.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - deployment.yaml
# The base's setting does not reach this folder's Deployment, so name the same image here.
images:
  - name: scorestream
    newName: scorestream
    newTag: v1.0.0
configMapGenerator:
  - name: scorestream-notify
    files: [notify.yaml]
