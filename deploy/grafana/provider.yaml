apiVersion: 1
providers:
  - name: scorestream
    type: file
    options:
      path: /etc/grafana/dashboards
