# For the Compose profile "notify". It shows alerts on its page, and sends them nowhere until you add a way here.
route:
  receiver: nobody
  group_by: [alertname]
receivers:
  - name: nobody
