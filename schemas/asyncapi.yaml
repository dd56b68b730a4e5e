asyncapi: 3.0.0
info:
  title: scorestream
  version: "1"
  description: >-
    Keeps a compliance score for each scan, target and roll-up and a risk score for each change request current.
    Addresses are the default topic names. Messages are shown as CloudEvents in structured mode.
    Binary mode and plain JSON carry just the data, which is #/definitions/data in each schema.
    Plain JSON may also have a time.
defaultContentType: application/cloudevents+json
servers:
  kafka:
    host: localhost:9092
    protocol: kafka
channels:
  violation-detected:
    address: violation-detected
    description: The key target_id is advised, or else scan_id. Any key or none works.
    messages:
      violation-detected:
        payload:
          $ref: json/violation-detected.json
  review-status-changed:
    address: review-status-changed
    description: The key target_id is advised, or else scan_id. Any key or none works.
    messages:
      review-status-changed:
        payload:
          $ref: json/review-status-changed.json
  scan-updated:
    address: scan-updated
    description: The key target_id is advised, or else scan_id. Any key or none works.
    messages:
      scan-updated:
        payload:
          $ref: json/scan-updated.json
  change-request-updated:
    address: change-request-updated
    description: The key change_id is advised. Any key or none works.
    messages:
      change-request-updated:
        payload:
          $ref: json/change-request-updated.json
  score-updated:
    address: score-updated
    description: Compacted. The key is scan/<scan_id> or change/<change_id>. A null value means that the scan or change was deleted.
    messages:
      score-updated:
        payload:
          $ref: json/score-updated.json
  target-score-updated:
    address: target-score-updated
    description: Compacted. The key is target/<target_id> or rollup/<rollup_id>. A null value means that the target was deleted, or that the roll-up is empty.
    messages:
      target-score-updated:
        payload:
          $ref: json/target-score-updated.json
  score-dead-letter:
    address: score-dead-letter
    description: Rejected records, with their key, value and headers unchanged.
    messages:
      dead-letter:
        contentType: application/octet-stream
        headers:
          type: object
          required: [scorestream.error.reason, scorestream.error.topic, scorestream.error.partition, scorestream.error.offset]
          properties:
            scorestream.error.reason: {type: string, description: Names the field and what is wrong with it.}
            scorestream.error.topic: {type: string}
            scorestream.error.partition: {type: string}
            scorestream.error.offset: {type: string}
operations:
  receive-violation-detected:
    action: receive
    channel:
      $ref: "#/channels/violation-detected"
  receive-review-status-changed:
    action: receive
    channel:
      $ref: "#/channels/review-status-changed"
  receive-scan-updated:
    action: receive
    channel:
      $ref: "#/channels/scan-updated"
  receive-change-request-updated:
    action: receive
    channel:
      $ref: "#/channels/change-request-updated"
  send-score-updated:
    action: send
    channel:
      $ref: "#/channels/score-updated"
  send-target-score-updated:
    action: send
    channel:
      $ref: "#/channels/target-score-updated"
  send-score-dead-letter:
    action: send
    channel:
      $ref: "#/channels/score-dead-letter"
