apiVersion: v1
kind: Service
metadata:
  name: scorestream
  labels:
    app.kubernetes.io/name: scorestream
spec:
  selector:
    app.kubernetes.io/name: scorestream
  ports:
    - {name: http, port: 8080, targetPort: http}
