# Fill in a copy outside the repository, and apply that. No kustomization lists this file,
# so none can overwrite the real Secret. With both tokens empty the service refuses to start.
apiVersion: v1
kind: Secret
metadata:
  name: scorestream
stringData:
  SCORESTREAM_READ_TOKEN: ""
  SCORESTREAM_WRITE_TOKEN: ""
  SCORESTREAM_KAFKA_PASSWORD: ""
  SCORESTREAM_REDIS_PASSWORD: ""
