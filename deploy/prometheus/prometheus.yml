# For the Compose profile "monitoring".
global:
  scrape_interval: 5s
  evaluation_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: scorestream
    static_configs:
      - targets: ["scorestream:8080"]
  # This target is down unless the profile "notify" runs too, which fires no alert.
  - job_name: scorestream-notify
    static_configs:
      - targets: ["notify:8080"]
