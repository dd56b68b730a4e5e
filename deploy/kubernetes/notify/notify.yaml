# docs/notifications.md describes this file. The files of the optional Secret scorestream-notify
# appear in /etc/scorestream/secrets.
receivers:
  ops: {alertmanager: {urls: ["http://alertmanager:9093"]}}
alerts:
  - {name: ComplianceLow, kind: target, below: 80, recover_at: 85, for: 1m, to: [ops]}
  - {name: RiskyChange, kind: change, risk_at_least: high, to: [ops]}
