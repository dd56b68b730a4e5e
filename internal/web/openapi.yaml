openapi: 3.1.0
info:
  title: scorestream
  version: "1"
  summary: Compliance and risk scores, and the arithmetic behind them.
  description: |
    Routes, parameters and members are only ever added, so ignore members that you do not know.
    A query parameter with an empty value counts as absent.

    Errors are in the form of RFC 9457. A route that reads the state answers 503 rather than give
    a past or partial score. A service that was given no token asks for none. A path or a method that is
    not listed here gets 404 `no_such_route` or 405 `method_not_allowed`.
servers:
  - url: /
security:
  - token: []
  - {}
tags:
  - {name: scans, description: Compliance scores. High is good.}
  - {name: targets, description: "Things that are scanned repeatedly, and the roll-ups above them."}
  - {name: changes, description: Risk scores. High is bad.}
  - {name: events, description: Events in and scores out.}
  - {name: service, description: "Status, probes and the page."}

paths:
  /v1/scans:
    get:
      operationId: listScans
      tags: [scans]
      summary: List scans, worst first
      description: Ties are in order of id, and unscored scans come last. A scan whose score moves between two pages can be met twice or missed.
      parameters:
        - {name: band, in: query, allowEmptyValue: true, schema: {$ref: "#/components/schemas/Band"}}
        - $ref: "#/components/parameters/Search"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of scans.
          content: {application/json: {schema: {$ref: "#/components/schemas/ScanList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/scans/{id}:
    get:
      operationId: explainScan
      tags: [scans]
      summary: A scan's score with its arithmetic
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The score, and the weights and bands that gave it.
          content: {application/json: {schema: {$ref: "#/components/schemas/ScanExplanation"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/scans/{id}/score:
    get:
      operationId: getScanScore
      tags: [scans]
      summary: A scan's score
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The bytes that are the data of the latest score-updated event.
          content: {application/json: {schema: {$ref: "#/components/schemas/ComplianceScore"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/scans/{id}/history:
    get:
      operationId: getScanHistory
      tags: [scans]
      summary: The course of a scan's score
      description: |
        At most 96 points, oldest first. A longer history is cut into equal spans of time, of which the first,
        lowest, highest and last points stay. After a loss of Redis it holds what the last snapshot
        held, plus one point for the rebuilt score. A sealed scan keeps only its last point.
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The history.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/scans/{id}/violations:
    get:
      operationId: listViolations
      tags: [scans]
      summary: List a scan's detected violations
      description: |
        In no promised order. While the scan grows, a violation can be met twice.
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
        - {name: state, in: query, allowEmptyValue: true, description: "`open` are those that count.", schema: {enum: [open, resolved, accepted, false_positive]}}
        - {name: status, in: query, allowEmptyValue: true, schema: {$ref: "#/components/schemas/ReviewStatus"}}
        - {name: severity, in: query, schema: {type: string}}
        - {name: rule_id, in: query, schema: {type: string}}
        - {name: violation_id, in: query, description: Looks up one violation., schema: {type: string}}
        - {name: q, in: query, description: "Text that the id, rule, title or location must hold, in any case.", schema: {type: string}}
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of violations.
          content: {application/json: {schema: {$ref: "#/components/schemas/ViolationList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "410": {$ref: "#/components/responses/Sealed"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/scans/{id}/rules:
    get:
      operationId: rankRules
      tags: [scans]
      summary: Rank a scan's rules by the points that fixing each would gain
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of the rules that have counted violations.
          content: {application/json: {schema: {$ref: "#/components/schemas/RuleList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "410": {$ref: "#/components/responses/Sealed"}
        "422": {$ref: "#/components/responses/TooManyRules"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/scans/{id}/export:
    get:
      operationId: exportScan
      tags: [scans]
      summary: A scan's violations as CSV, with its score and rules version in every row
      description: All rows are of one instant. If a long export fails on the way, the connection is broken off.
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: What `scorestream export` writes.
          headers:
            Content-Disposition: {required: true, schema: {type: string}}
          content: {text/csv: {schema: {type: string}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "410": {$ref: "#/components/responses/Sealed"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/targets:
    get:
      operationId: listTargets
      tags: [targets]
      summary: List targets, worst first
      description: Ties are in order of id, and unscored targets come last. A target whose score moves between two pages can be met twice or missed.
      parameters:
        - {name: under, in: query, description: "Only the targets in this roll-up, at any depth.", schema: {type: string}}
        - {name: band, in: query, allowEmptyValue: true, schema: {$ref: "#/components/schemas/Band"}}
        - $ref: "#/components/parameters/Search"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of targets.
          content: {application/json: {schema: {$ref: "#/components/schemas/TargetList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/targets/{id}:
    get:
      operationId: explainTarget
      tags: [targets]
      summary: A target's score with its arithmetic
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The score, and the weights and bands that gave it.
          content: {application/json: {schema: {$ref: "#/components/schemas/TargetExplanation"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/targets/{id}/score:
    get:
      operationId: getTargetScore
      tags: [targets]
      summary: A target's score
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The bytes that are the data of the latest score-updated event.
          content: {application/json: {schema: {$ref: "#/components/schemas/TargetScore"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/targets/{id}/history:
    get:
      operationId: getTargetHistory
      tags: [targets]
      summary: The course of a target's score
      description: Bounded, thinned and rebuilt as a scan's history is.
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The history.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/targets/{id}/violations:
    get:
      operationId: listTargetViolations
      tags: [targets]
      summary: List a target's detected violations
      description: |
        In no promised order. While the target grows, a violation can be met twice.
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
        - {name: state, in: query, allowEmptyValue: true, description: "`open` are those that count, and `new` those of them that were first detected since the last scan began.", schema: {enum: [new, open, resolved, accepted, false_positive]}}
        - {name: status, in: query, allowEmptyValue: true, schema: {$ref: "#/components/schemas/ReviewStatus"}}
        - {name: severity, in: query, schema: {type: string}}
        - {name: rule_id, in: query, schema: {type: string}}
        - {name: violation_id, in: query, description: Looks up one violation., schema: {type: string}}
        - {name: q, in: query, description: "Text that the id, rule, title or location must hold, in any case.", schema: {type: string}}
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of violations.
          content: {application/json: {schema: {$ref: "#/components/schemas/ViolationList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/targets/{id}/rules:
    get:
      operationId: rankTargetRules
      tags: [targets]
      summary: Rank a target's rules by the points that fixing each would gain
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of the rules that have counted violations.
          content: {application/json: {schema: {$ref: "#/components/schemas/RuleList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "422": {$ref: "#/components/responses/TooManyRules"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/targets/{id}/export:
    get:
      operationId: exportTarget
      tags: [targets]
      summary: A target's violations as CSV, with its score and rules version in every row
      description: All rows are of one instant. If a long export fails on the way, the connection is broken off.
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: What `scorestream export` writes.
          headers:
            Content-Disposition: {required: true, schema: {type: string}}
          content: {text/csv: {schema: {type: string}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/rollups:
    get:
      operationId: listRollups
      tags: [targets]
      summary: List roll-ups, worst first
      description: Ties are in order of id, and unscored roll-ups come last. A roll-up whose score moves between two pages can be met twice or missed.
      parameters:
        - {name: under, in: query, description: "Only the roll-ups directly below this one.", schema: {type: string}}
        - {name: band, in: query, allowEmptyValue: true, schema: {$ref: "#/components/schemas/Band"}}
        - $ref: "#/components/parameters/Search"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of roll-ups.
          content: {application/json: {schema: {$ref: "#/components/schemas/RollupList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/rollups/{id}:
    get:
      operationId: explainRollup
      tags: [targets]
      summary: A roll-up's score with its arithmetic
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The score, and the weights and bands that gave it.
          content: {application/json: {schema: {$ref: "#/components/schemas/RollupExplanation"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/rollups/{id}/score:
    get:
      operationId: getRollupScore
      tags: [targets]
      summary: A roll-up's score
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The bytes that are the data of the latest score-updated event.
          content: {application/json: {schema: {$ref: "#/components/schemas/RollupScore"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/rollups/{id}/history:
    get:
      operationId: getRollupHistory
      tags: [targets]
      summary: The course of a roll-up's score
      description: Bounded, thinned and rebuilt as a scan's history is.
      parameters:
        - $ref: "#/components/parameters/SlashedId"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The history.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/changes:
    get:
      operationId: listChanges
      tags: [changes]
      summary: List changes, riskiest first
      description: |
        Ordered and paged as scans are.
      parameters:
        - {name: level, in: query, allowEmptyValue: true, schema: {enum: [Very High, High, Medium, Low, unscored]}}
        - name: hide_closed
          in: query
          allowEmptyValue: true
          description: Leaves out the changes that are closed or cancelled. A page reads past about 10,000 of them, so it may be short before the end, and `totals` still counts them.
          schema: {type: boolean}
        - $ref: "#/components/parameters/Search"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of changes.
          content: {application/json: {schema: {$ref: "#/components/schemas/ChangeList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/changes/{id}:
    get:
      operationId: explainChange
      tags: [changes]
      summary: A change's score with its matched rules in words
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The score, and the rules and levels that gave it.
          content: {application/json: {schema: {$ref: "#/components/schemas/ChangeExplanation"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/changes/{id}/score:
    get:
      operationId: getChangeScore
      tags: [changes]
      summary: A change's score
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The bytes that are the data of the latest score-updated event.
          content: {application/json: {schema: {$ref: "#/components/schemas/RiskScore"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/changes/{id}/history:
    get:
      operationId: getChangeHistory
      tags: [changes]
      summary: The course of a change's score
      description: |
        Bounded, thinned and rebuilt as a scan's history is.
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/IdInQuery"
      responses:
        "200":
          description: The history.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/what-if/scan:
    post:
      operationId: whatIfScan
      tags: [scans]
      summary: Score a scan as if some violations or rules were false positives
      description: |
        Stores nothing, and the read token is enough.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Dismissal"}}
      responses:
        "200":
          description: The score as it is, and as it would be.
          content: {application/json: {schema: {$ref: "#/components/schemas/ScanWhatIf"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "410": {$ref: "#/components/responses/Sealed"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "422": {$ref: "#/components/responses/TooManyRules"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/what-if/target:
    post:
      operationId: whatIfTarget
      tags: [targets]
      summary: Score a target as if some violations or rules were false positives
      description: |
        Stores nothing, and the read token is enough. With `rule_ids`, a target that has new violations is read whole,
        and the answer is 503 `changing` if it is written meanwhile.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/TargetDismissal"}}
      responses:
        "200":
          description: The score as it is, and as it would be.
          content: {application/json: {schema: {$ref: "#/components/schemas/TargetWhatIf"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "422": {$ref: "#/components/responses/TooManyRules"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/what-if/change:
    post:
      operationId: whatIfChange
      tags: [changes]
      summary: Score a draft change
      description: |
        Stores nothing, and reads no stored change unless `base` names one. The read token is enough.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/DraftChange"}}
      responses:
        "200":
          description: The draft's score, which has no revision.
          content: {application/json: {schema: {$ref: "#/components/schemas/ChangeExplanation"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/events:
    post:
      operationId: sendEvents
      tags: [events]
      summary: Send events
      description: |
        Takes the CloudEvents HTTP binding in binary, structured and batch mode, and flat JSON objects: the
        data plus `type` and optionally `time`. As `application/json` with no `ce-` headers, the body may be an
        array of flat objects and CloudEvents, which is a batch. An event with no time gets the time of its arrival.

        One bad event refuses its whole batch. After a 503 some events may have been written: send them all again.
        What only the state can refuse, such as an event for a sealed or deleted scan, is accepted here and
        becomes a dead letter. Needs the write token.
      parameters:
        - {name: ce-specversion, in: header, description: "Binary mode.", schema: {type: string}}
        - {name: ce-id, in: header, description: "Binary mode.", schema: {type: string}}
        - {name: ce-source, in: header, description: "Binary mode.", schema: {type: string}}
        - {name: ce-type, in: header, description: "Binary mode.", schema: {type: string}}
        - {name: ce-time, in: header, description: "Binary mode.", schema: {type: string}}
      requestBody:
        required: true
        content:
          application/cloudevents+json: {schema: {$ref: "#/components/schemas/CloudEvent"}}
          application/cloudevents-batch+json: {schema: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/CloudEvent"}}}
          application/json:
            schema:
              oneOf:
                - $ref: "#/components/schemas/EventData"
                - {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/EventData"}}
      responses:
        "202":
          description: Kafka has acknowledged every event.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/reviews:
    post:
      operationId: sendReview
      tags: [events]
      summary: Send a review that outranks the violation's latest
      description: |
        Publishes a `review-status-changed` event with the version of the latest applied review and a later time.
        If the time of a scan's review is over 23 hours ahead, it takes the next version instead. Given only a scan, it adds
        the `target_id` of the violation's latest detection, so that the review outlasts the scan. If that event has expired or
        names none, it adds the one that the scan's events named last. Needs the write token.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Review"}}
      responses:
        "202":
          description: Kafka has acknowledged the review.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Outranked"}
        "410": {$ref: "#/components/responses/Sealed"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/surveys:
    post:
      operationId: sendAnswers
      tags: [events]
      summary: Answer questions of a change's survey
      description: |
        Publishes a `change-request-updated` event with the stored survey and these answers in it, which outranks the
        latest survey as a review does. Needs the write token.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Answers"}}
      responses:
        "202":
          description: Kafka has acknowledged the survey.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Outranked"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/sources/freshservice:
    post:
      operationId: sendFreshserviceChanges
      tags: [events]
      summary: Send changes as Freshservice writes them
      description: |
        Takes one record, an array of up to 10,000, or either inside `change` or `changes`. Each becomes a `change-request-updated`
        with its codes translated. It answers as `/v1/events` does, and needs the write token.
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: [object, array], items: {type: object}, examples: [{change: {id: 7, impact: 3, updated_at: "2026-03-02T09:00:00Z"}}]}
      responses:
        "202":
          description: Kafka has acknowledged every change.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/sources/servicenow:
    post:
      operationId: sendServiceNowChanges
      tags: [events]
      summary: Send changes as ServiceNow writes them
      description: |
        Takes one record, an array of up to 10,000, or either inside `result` or `records`. Each becomes a `change-request-updated`
        with its codes translated. It answers as `/v1/events` does, and needs the write token.
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: [object, array], items: {type: object}, examples: [{number: CHG0000007, impact: "1", sys_mod_count: "0"}]}
      responses:
        "202":
          description: Kafka has acknowledged every change.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/stream:
    get:
      operationId: streamScores
      tags: [events]
      summary: Follow the score topic
      description: |
        Server-sent events from now on, whichever instance computed them. Nothing is replayed: connect, then
        read the lists, and keep the highest `revision` of each key.

        | Event | Data |
        | --- | --- |
        | `score` | A ComplianceScore, RiskScore, TargetScore or RollupScore. A reader that is behind gets only the newest of each key. |
        | `deleted` | `{"key": "<kind>/<id>"}` |
        | `overflow` | `{}`. The reader fell 8 MiB behind and has missed scores. The stream ends. |
      parameters:
        - {name: kind, in: query, allowEmptyValue: true, description: "Without it, scans and changes.", schema: {enum: [scan, change, target, rollup]}}
        - {name: id, in: query, description: Only the score with this id., schema: {type: string}}
      responses:
        "200":
          description: Server-sent events.
          content: {text/event-stream: {schema: {type: string}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/dead-letters:
    get:
      operationId: listDeadLetters
      tags: [events]
      summary: The rejected records that are not marked as handled, grouped by reason
      parameters:
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: A page of the groups, largest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeadLetterList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/dead-letters/handled:
    post:
      operationId: markDeadLettersHandled
      tags: [events]
      summary: Mark the dead letters of a list, or of one of its groups, as handled
      description: They stay in their topic, and are no longer listed or counted. Repeating the call is safe. Needs the write token.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [as_of]
              properties:
                as_of: {description: That of the list. Letters that came after it are not marked., type: string, minLength: 1}
                group: {description: "The `id` of one item. Without it, all are marked.", type: [string, "null"], minLength: 1}
      responses:
        "200":
          description: Kafka has acknowledged the marks.
          content:
            application/json:
              schema:
                type: object
                required: [handled]
                properties:
                  handled: {description: Letters that this call marked., type: integer, format: int64, minimum: 0}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedMediaType"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/status:
    get:
      operationId: getStatus
      tags: [service]
      summary: The service's state, lag and dead letters
      responses:
        "200":
          description: What this instance saw within the last seconds.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /healthz:
    get:
      operationId: getHealth
      tags: [service]
      summary: Liveness
      security: []
      responses:
        "200":
          description: The process serves.
          content: {text/plain: {schema: {type: string}}}
  /readyz:
    get:
      operationId: getReadiness
      tags: [service]
      summary: Readiness
      security: []
      responses:
        "200":
          description: The service is scoring.
          content: {text/plain: {schema: {type: string}}}
        "503":
          description: What keeps it from scoring.
          content: {text/plain: {schema: {type: string}}}
  /metrics:
    get:
      operationId: getMetrics
      tags: [service]
      summary: Prometheus metrics
      security: []
      responses:
        "200":
          description: The metrics. They hold no id and no score.
          content: {text/plain: {schema: {type: string}}}
  /openapi.json:
    get:
      operationId: getOpenAPI
      tags: [service]
      summary: This document
      security: []
      responses:
        "200":
          description: The document.
          content: {application/json: {schema: {type: object}}}
        "403": {$ref: "#/components/responses/Forbidden"}
  /:
    get:
      operationId: getPage
      tags: [service]
      summary: The live page
      security: []
      responses:
        "200":
          description: The page.
          content: {text/html: {schema: {type: string}}}
        "403": {$ref: "#/components/responses/Forbidden"}
  /assets/{id}:
    get:
      operationId: getAsset
      tags: [service]
      summary: A file of the page
      security: []
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: A script, style sheet or image. Their names are not promised.
          content: {"*/*": {schema: {type: string}}}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: The value of --read-token or of --write-token.

  parameters:
    Id:
      name: id
      in: path
      required: true
      description: The id, percent-encoded. Or `-`, with the id in the query.
      schema: {type: string}
    SlashedId:
      name: id
      in: path
      required: true
      description: |
        The id, percent-encoded. Or `-`, with the id in the query. Its slashes may also stand as they are, unless its last
        part is the name of a route. The slash that ends a roll-up's id may be left out.
      schema: {type: string}
    IdInQuery:
      name: id
      in: query
      description: The id, where the path has `-`. For ids such as `..`, which browsers and proxies take out of a path.
      schema: {type: string}
    Search:
      name: q
      in: query
      description: Text that the id must hold, in any case. Unlike the other filters, it reads through the index.
      schema: {type: string}
    Limit:
      name: limit
      in: query
      allowEmptyValue: true
      schema: {type: integer, minimum: 1, maximum: 500, default: 50}
    Cursor:
      name: cursor
      in: query
      description: The `next_cursor` of the page before, sent with the same filters.
      schema: {type: string}

  responses:
    BadRequest:
      description: "`invalid_request` or `invalid_event`, with the `field` at fault."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Unauthorized:
      description: "`unauthorized`: the token is missing or wrong."
      headers:
        WWW-Authenticate: {required: true, schema: {type: string}}
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Forbidden:
      description: "`read_only`, `cross_site` or `foreign_host`."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    NotFound:
      description: "`not_found`: no event has named it, or it was deleted."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Outranked:
      description: "`outranked`: the latest event of the violation or the survey is over 23 hours ahead. `lapsed`: `until` is not after its latest detection."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Sealed:
      description: "`sealed`: the scan's score is final, and its violations are freed."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    TooLarge:
      description: "`too_large`: over 1 MiB, or for a batch over 4 MiB or 10,000 events."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    UnsupportedMediaType:
      description: "`unsupported_media_type`: the body is not JSON, or is compressed."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    TooManyRules:
      description: "`too_many_rules`: the scan or target has over 250,000 pairs of rule and severity."
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Unavailable:
      description: "`starting`, `rebuilding`, `rescoring`, `changing`, `too_many_streams`, or `unavailable` when Kafka or Redis fails."
      headers:
        Retry-After: {required: true, description: Seconds., schema: {type: integer}}
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}

  schemas:
    Problem:
      description: An error in the form of RFC 9457, whose `type` is the default `about:blank`.
      type: object
      required: [title, status, code, detail]
      properties:
        title: {type: string}
        status: {type: integer}
        code: {description: What programs tell problems apart by. Each response names its codes., type: string}
        detail: {description: For people. Its wording may change., type: string}
        field: {description: "The member, parameter or header at fault, or `body`.", type: string}
        index: {description: "The place in a batch of the event at fault, from 0.", type: integer, minimum: 0}

    Id:
      description: Trimmed of white space, and then 1 to 256 bytes. 7 is "7".
      type: [string, integer]
      minLength: 1
      maxLength: 256
      pattern: "[^\t-\r \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]"
    Ids:
      description: Null means none.
      type: [array, "null"]
      maxItems: 1000
      items: {$ref: "#/components/schemas/Id"}
    Count: {type: integer, format: int64, minimum: 0}
    Amount: {description: An exact decimal., type: number, minimum: 0}
    Points:
      description: Rounded half up to two places. Null while there is nothing to score.
      type: [number, "null"]
      minimum: 0
      maximum: 100
    Revision:
      description: Rises with every change of a score. A what-if has none.
      type: integer
      format: int64
      minimum: 1
      maximum: 9007199254740991
    Band: {enum: [critical, warning, good, unscored]}
    ReviewStatus: {enum: [pending, approved, disputed, false_positive, resolved, risk_accepted]}
    Incomplete:
      description: Present when events may have expired before they were counted, so that the score may be wrong.
      const: true
    OtherViolations:
      description: Counted violations of the severities that `violation_summary` has no room to name. Present only above 0.
      $ref: "#/components/schemas/Count"
    SetAside:
      description: The ids that the list and its totals lack because their state is damaged. Any of them may be the worst.
      type: array
      items: {type: string}
    BandTotals:
      type: object
      required: [critical, warning, good, unscored]
      properties:
        critical: {$ref: "#/components/schemas/Count"}
        warning: {$ref: "#/components/schemas/Count"}
        good: {$ref: "#/components/schemas/Count"}
        unscored: {$ref: "#/components/schemas/Count"}
    NextCursor:
      description: Null at the end. A filtered page can be short or even empty before the end.
      type: [string, "null"]
    Trend:
      description: The scores of the history, oldest first.
      type: array
      maxItems: 96
      items: {$ref: "#/components/schemas/Points"}
    BySeverity:
      description: Counted violations by severity.
      type: object
      additionalProperties: {$ref: "#/components/schemas/Count"}

    ComplianceScore:
      type: object
      required: [kind, scan_id, compliance_score, total_rows_scanned, violation_summary, false_positives,
        weighted_violations, unweighted_severities, score_status, color, scan_status, rules_version]
      properties:
        kind: {const: compliance}
        scan_id: {type: string}
        compliance_score: {$ref: "#/components/schemas/Points"}
        total_rows_scanned: {type: [integer, "null"], format: int64, minimum: 0}
        violation_summary: {$ref: "#/components/schemas/BySeverity"}
        other_violations: {$ref: "#/components/schemas/OtherViolations"}
        false_positives: {$ref: "#/components/schemas/Count"}
        resolved: {description: Present only above 0., $ref: "#/components/schemas/Count"}
        risk_accepted: {description: Present only above 0., $ref: "#/components/schemas/Count"}
        weighted_violations: {$ref: "#/components/schemas/Amount"}
        unweighted_severities: {description: Severities that are counted but weigh 0 for want of a weight., type: array, items: {type: string}}
        score_status: {$ref: "#/components/schemas/Band"}
        color: {enum: [red, yellow, green, gray]}
        scan_status: {enum: [running, completed]}
        incomplete: {$ref: "#/components/schemas/Incomplete"}
        reason: {description: Why the score is null., type: string}
        rules_version: {type: string}
        revision: {$ref: "#/components/schemas/Revision"}
    TargetScore:
      type: object
      required: [kind, target_id, compliance_score, total_rows_scanned, violation_summary, false_positives,
        weighted_violations, unweighted_severities, score_status, color, resolved, risk_accepted, new_violations, last_scan_id, rules_version]
      properties:
        kind: {const: target}
        target_id: {type: string}
        compliance_score: {$ref: "#/components/schemas/Points"}
        total_rows_scanned: {type: [integer, "null"], format: int64, minimum: 0}
        violation_summary: {$ref: "#/components/schemas/BySeverity"}
        other_violations: {$ref: "#/components/schemas/OtherViolations"}
        false_positives: {$ref: "#/components/schemas/Count"}
        resolved: {$ref: "#/components/schemas/Count"}
        risk_accepted: {$ref: "#/components/schemas/Count"}
        weighted_violations: {$ref: "#/components/schemas/Amount"}
        unweighted_severities: {description: Severities that are counted but weigh 0 for want of a weight., type: array, items: {type: string}}
        score_status: {$ref: "#/components/schemas/Band"}
        color: {enum: [red, yellow, green, gray]}
        new_violations: {description: Counted violations that were first detected since the last scan began., $ref: "#/components/schemas/Count"}
        last_scan_id: {description: The whole scan that began latest., type: [string, "null"]}
        incomplete: {$ref: "#/components/schemas/Incomplete"}
        reason: {description: Why the score is null., type: string}
        rules_version: {type: string}
        revision: {$ref: "#/components/schemas/Revision"}
    RollupScore:
      type: object
      required: [kind, rollup_id, compliance_score, total_rows_scanned, violation_summary,
        weighted_violations, unweighted_severities, score_status, color, targets, worst, rules_version]
      properties:
        kind: {const: rollup}
        rollup_id: {type: string}
        compliance_score: {$ref: "#/components/schemas/Points"}
        total_rows_scanned: {type: [integer, "null"], format: int64, minimum: 0}
        violation_summary: {$ref: "#/components/schemas/BySeverity"}
        other_violations: {$ref: "#/components/schemas/OtherViolations"}
        weighted_violations: {$ref: "#/components/schemas/Amount"}
        unweighted_severities: {description: Severities that are counted but weigh 0 for want of a weight., type: array, items: {type: string}}
        score_status: {$ref: "#/components/schemas/Band"}
        color: {enum: [red, yellow, green, gray]}
        targets: {$ref: "#/components/schemas/BandTotals"}
        worst:
          description: The member with the lowest score.
          type: [object, "null"]
          required: [target_id, compliance_score]
          properties:
            target_id: {type: string}
            compliance_score: {$ref: "#/components/schemas/Amount"}
        incomplete: {$ref: "#/components/schemas/Incomplete"}
        reason: {description: Why the score is null., type: string}
        rules_version: {type: string}
        revision: {$ref: "#/components/schemas/Revision"}
    RiskScore:
      type: object
      required: [kind, change_id, risk_score, risk, submitted_risk, policy, profile_score, survey_score,
        survey_status, weightage, provisional, parameters, questions, warnings, rules_version]
      properties:
        kind: {const: risk}
        change_id: {type: string}
        risk_score: {$ref: "#/components/schemas/Points"}
        risk: {enum: [Low, Medium, High, Very High, null]}
        worst_case:
          description: The score with every open parameter and question at its maximum. Present only while it is above `risk_score`.
          type: object
          required: [risk_score, risk]
          properties:
            risk_score: {$ref: "#/components/schemas/Amount"}
            risk: {enum: [Low, Medium, High, Very High]}
        floor: {description: The name of the floor that raised `risk`. Present only when one did., type: string}
        submitted_risk: {description: "The change's own `risk` field, or null."}
        policy: {type: [string, "null"]}
        profile_score: {$ref: "#/components/schemas/Points"}
        survey_score: {$ref: "#/components/schemas/Points"}
        survey_status: {enum: [none, pending, partial, complete]}
        weightage:
          type: object
          required: [profile, survey]
          properties:
            profile: {$ref: "#/components/schemas/Amount"}
            survey: {$ref: "#/components/schemas/Amount"}
        provisional: {type: boolean}
        parameters: {type: array, items: {$ref: "#/components/schemas/RiskItem"}}
        questions: {type: array, items: {$ref: "#/components/schemas/RiskItem"}}
        warnings: {type: array, items: {type: string}}
        incomplete: {$ref: "#/components/schemas/Incomplete"}
        reason: {description: Why the score is null., type: string}
        rules_version: {type: string}
        revision: {$ref: "#/components/schemas/Revision"}
    RiskItem:
      description: A parameter, which has `field`, or a question, which has `question`.
      type: object
      required: [value, rule, score, max_score, weight]
      properties:
        field: {type: string}
        question: {type: string}
        value: {description: "The change's value, cut to 256 characters, or null."}
        rule: {description: "The matching rule's position as configured, from 1.", type: [integer, "null"], minimum: 1}
        score: {$ref: "#/components/schemas/Amount"}
        max_score: {$ref: "#/components/schemas/Amount"}
        weight: {$ref: "#/components/schemas/Amount"}
        open: {description: Present when the value is missing or was not understood., const: true}

    ScanList:
      type: object
      required: [items, next_cursor, totals, set_aside]
      properties:
        items:
          type: array
          items:
            type: object
            required: [id, score, trend]
            properties:
              id: {type: string}
              score: {$ref: "#/components/schemas/ComplianceScore"}
              trend: {$ref: "#/components/schemas/Trend"}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
        totals: {description: "How many there are in all, whatever the band and the search.", $ref: "#/components/schemas/BandTotals"}
        set_aside: {$ref: "#/components/schemas/SetAside"}
    TargetList:
      type: object
      required: [items, next_cursor, totals, set_aside]
      properties:
        items:
          type: array
          items:
            type: object
            required: [id, score, trend]
            properties:
              id: {type: string}
              score: {$ref: "#/components/schemas/TargetScore"}
              trend: {$ref: "#/components/schemas/Trend"}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
        totals: {description: "How many there are in all, whatever the band and the search.", $ref: "#/components/schemas/BandTotals"}
        set_aside: {$ref: "#/components/schemas/SetAside"}
    RollupList:
      type: object
      required: [items, next_cursor, totals, set_aside]
      properties:
        items:
          type: array
          items:
            type: object
            required: [id, score, trend]
            properties:
              id: {type: string}
              score: {$ref: "#/components/schemas/RollupScore"}
              trend: {$ref: "#/components/schemas/Trend"}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
        totals: {description: "How many there are in all, whatever the band and the search.", $ref: "#/components/schemas/BandTotals"}
        set_aside: {$ref: "#/components/schemas/SetAside"}

    ChangeList:
      type: object
      required: [items, next_cursor, totals, set_aside]
      properties:
        items:
          type: array
          items:
            type: object
            required: [id, score, trend, ticket]
            properties:
              id: {type: string}
              score: {$ref: "#/components/schemas/RiskScore"}
              ticket: {$ref: "#/components/schemas/Ticket"}
              trend: {$ref: "#/components/schemas/Trend"}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
        totals:
          description: How many there are in all, whatever the filters.
          type: object
          required: [Very High, High, Medium, Low, unscored]
          properties:
            Very High: {$ref: "#/components/schemas/Count"}
            High: {$ref: "#/components/schemas/Count"}
            Medium: {$ref: "#/components/schemas/Count"}
            Low: {$ref: "#/components/schemas/Count"}
            unscored: {$ref: "#/components/schemas/Count"}
        set_aside: {$ref: "#/components/schemas/SetAside"}

    ScanExplanation:
      description: The score is 100 × (1 − weighted_violations ÷ (total_rows_scanned × greatest_weight)), kept within 0 and 100.
      type: object
      required: [id, score, terms, greatest_weight, bands, clean, sealed]
      properties:
        id: {type: string}
        score: {$ref: "#/components/schemas/ComplianceScore"}
        terms: {$ref: "#/components/schemas/Terms"}
        greatest_weight: {$ref: "#/components/schemas/Amount"}
        bands: {$ref: "#/components/schemas/Bands"}
        clean: {description: "There is a score, it is not incomplete, and no violation counts. A score of 100 may be rounded, and does not show that.", type: boolean}
        sealed: {description: "The score is final, and the violations are freed.", type: boolean}
        target_id: {description: "The target that the scan's detections and updates named last, if any.", type: string}
    TargetExplanation:
      description: The score is 100 × (1 − weighted_violations ÷ (total_rows_scanned × greatest_weight)), kept within 0 and 100.
      type: object
      required: [id, score, terms, greatest_weight, bands, clean, sealed]
      properties:
        id: {type: string}
        score: {$ref: "#/components/schemas/TargetScore"}
        terms: {$ref: "#/components/schemas/Terms"}
        greatest_weight: {$ref: "#/components/schemas/Amount"}
        bands: {$ref: "#/components/schemas/Bands"}
        clean: {description: "There is a score, it is not incomplete, and no violation counts. A score of 100 may be rounded, and does not show that.", type: boolean}
        sealed: {description: A target is never sealed., const: false}
        last_scan_began: {description: Absent while there is no last scan., type: string, format: date-time}
        missing_violations:
          description: Present when a later scan has completed, but clears nothing because this many of its violations have not arrived.
          $ref: "#/components/schemas/Count"
    RollupExplanation:
      description: The score follows from the roll-up's rows and weighted violations by a scan's formula.
      type: object
      required: [id, score, greatest_weight, bands]
      properties:
        id: {type: string}
        score: {$ref: "#/components/schemas/RollupScore"}
        greatest_weight: {$ref: "#/components/schemas/Amount"}
        bands: {$ref: "#/components/schemas/Bands"}
    Terms:
      description: Every severity that has been counted, heaviest first. They sum to the score's `weighted_violations`.
      type: array
      items:
        type: object
        required: [severity, count, weight, weighted_violations]
        properties:
          severity: {type: string}
          count: {$ref: "#/components/schemas/Count"}
          weight: {$ref: "#/components/schemas/Amount"}
          weighted_violations: {$ref: "#/components/schemas/Amount"}
    Bands:
      description: Where each band starts.
      type: object
      required: [warning, good]
      properties:
        warning: {$ref: "#/components/schemas/Amount"}
        good: {$ref: "#/components/schemas/Amount"}
    ChangeExplanation:
      type: object
      required: [id, score, ticket, parameters, questions, levels, inputs]
      properties:
        ticket: {$ref: "#/components/schemas/Ticket"}
        inputs:
          description: What the score rests on, for a form.
          type: object
          required: [fields, survey]
          properties:
            fields: {description: "The policy's parameters, then the other fields that policies and floors read.", type: array, items: {$ref: "#/components/schemas/Input"}}
            survey: {description: "The policy's questions.", type: array, items: {$ref: "#/components/schemas/Input"}}
        id: {type: string}
        score: {$ref: "#/components/schemas/RiskScore"}
        parameters: {description: "One for each of the score's parameters, in their order.", type: array, items: {$ref: "#/components/schemas/Wording"}}
        questions: {description: "One for each of the score's questions, in their order.", type: array, items: {$ref: "#/components/schemas/Wording"}}
        levels:
          description: Where each level ends.
          type: object
          required: [low, medium, high]
          properties:
            low: {$ref: "#/components/schemas/Amount"}
            medium: {$ref: "#/components/schemas/Amount"}
            high: {$ref: "#/components/schemas/Amount"}
    Ticket:
      description: The change's fields of these names, each cut to 256 characters and absent if the change lacks it.
      type: object
      required: [closed]
      properties:
        title: {type: string}
        planned_start_date: {type: string}
        status: {type: string}
        closed: {description: "The status is Closed, Canceled or Cancelled.", type: boolean}
    Input:
      type: object
      required: [name, kind, choices]
      properties:
        name: {type: string}
        text: {description: "A question's configured text, if it has one.", type: string}
        kind: {description: "`choice` if the rules are meant to list every value.", enum: [choice, number, date, text]}
        choices: {description: "The values that the rules list, in configured order.", type: array, items: {type: string}}
        value: {description: "The change's whole value, unless that is empty."}
        choice: {description: "The one of the choices that equals the value, if one does.", type: string}
    Wording:
      type: object
      properties:
        text: {description: "A question's configured text, if it has one.", type: string}
        rule: {description: "The rule that matched, if one did, for people to read.", type: string, examples: [within 48h]}

    History:
      type: object
      required: [points]
      properties:
        points:
          type: array
          maxItems: 96
          items:
            type: object
            required: [time, score]
            properties:
              time: {description: "When the score was computed, not when its event happened.", type: string, format: date-time}
              score: {$ref: "#/components/schemas/Points"}

    ViolationList:
      type: object
      required: [items, next_cursor]
      properties:
        items:
          type: array
          items:
            type: object
            required: [violation_id, severity, rule_id, title, location, status, new, first_detected, reviewer, note, until, detection, review]
            properties:
              violation_id: {type: string}
              severity: {type: string}
              rule_id: {type: [string, "null"]}
              title: {type: [string, "null"]}
              location: {type: [string, "null"]}
              status: {description: The status in force., $ref: "#/components/schemas/ReviewStatus"}
              new: {description: "Whether it is one of a target's `new_violations`. Null in a scan.", type: [boolean, "null"]}
              first_detected: {description: Null in a scan., type: [string, "null"], format: date-time}
              reviewer: {description: Of the latest review., type: [string, "null"]}
              note: {description: Of the latest review., type: [string, "null"]}
              until: {description: When an acceptance ends or ended., type: [string, "null"], format: date-time}
              detection: {$ref: "#/components/schemas/Stamp"}
              review: {oneOf: [{$ref: "#/components/schemas/Stamp"}, {type: "null"}]}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
    Stamp:
      description: The version and time of the latest detection or review, which a later one must outrank.
      type: object
      required: [version, time, status]
      properties:
        status: {description: "The status that it gave, which may have lapsed.", $ref: "#/components/schemas/ReviewStatus"}
        version: {$ref: "#/components/schemas/Count"}
        time: {type: string, format: date-time}

    RuleList:
      type: object
      required: [items, next_cursor, total, revision]
      properties:
        items:
          description: Greatest gain first. Equal gains are ordered by weighted violations, then by violations, then by id.
          type: array
          items:
            type: object
            required: [rule_id, violations, violation_summary, weighted_violations, score_if_fixed, gain]
            properties:
              rule_id: {description: Null gathers the violations that name no rule., type: [string, "null"]}
              violations: {$ref: "#/components/schemas/Count"}
              violation_summary: {$ref: "#/components/schemas/BySeverity"}
              weighted_violations: {$ref: "#/components/schemas/Amount"}
              score_if_fixed: {$ref: "#/components/schemas/Points"}
              gain: {$ref: "#/components/schemas/Points"}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
        total: {$ref: "#/components/schemas/Count"}
        revision: {$ref: "#/components/schemas/Revision"}

    Dismissal:
      description: With no ids, nothing is dismissed and the gain is 0.
      examples:
        - {scan_id: nightly, violation_ids: [v1], rule_ids: [open-bucket]}
      type: object
      required: [scan_id]
      additionalProperties: false
      properties:
        scan_id: {$ref: "#/components/schemas/Id"}
        violation_ids: {$ref: "#/components/schemas/Ids"}
        rule_ids: {$ref: "#/components/schemas/Ids"}
    TargetDismissal:
      description: With no ids, nothing is dismissed and the gain is 0.
      examples:
        - {target_id: nightly, violation_ids: [v1], rule_ids: [open-bucket]}
      type: object
      required: [target_id]
      additionalProperties: false
      properties:
        target_id: {$ref: "#/components/schemas/Id"}
        violation_ids: {$ref: "#/components/schemas/Ids"}
        rule_ids: {$ref: "#/components/schemas/Ids"}
    ScanWhatIf:
      type: object
      required: [current, score, gain, dismissed, unmatched]
      properties:
        current: {$ref: "#/components/schemas/ComplianceScore"}
        score: {$ref: "#/components/schemas/ComplianceScore"}
        gain: {$ref: "#/components/schemas/Points"}
        dismissed: {$ref: "#/components/schemas/Count"}
        unmatched:
          description: The ids that stand for no counted violation.
          type: object
          required: [violation_ids, rule_ids]
          properties:
            violation_ids: {type: array, items: {type: string}}
            rule_ids: {type: array, items: {type: string}}
    TargetWhatIf:
      type: object
      required: [current, score, gain, dismissed, unmatched]
      properties:
        current: {$ref: "#/components/schemas/TargetScore"}
        score: {$ref: "#/components/schemas/TargetScore"}
        gain: {$ref: "#/components/schemas/Points"}
        dismissed: {$ref: "#/components/schemas/Count"}
        unmatched:
          description: The ids that stand for no counted violation.
          type: object
          required: [violation_ids, rule_ids]
          properties:
            violation_ids: {type: array, items: {type: string}}
            rule_ids: {type: array, items: {type: string}}
    DraftChange:
      description: The data of a `change-request-updated` event. It needs `fields`, `survey` or both. Null means absent.
      type: object
      additionalProperties: false
      anyOf:
        - {required: [fields], properties: {fields: {type: object}}}
        - {required: [survey], properties: {survey: {type: object}}}
      properties:
        change_id: {description: Only echoed., anyOf: [{$ref: "#/components/schemas/Id"}, {type: "null"}], default: draft}
        base:
          description: A stored change to start from. Each member of `fields` and `survey` then replaces the one of its name, and null removes it.
          anyOf: [{$ref: "#/components/schemas/Id"}, {type: "null"}]
        fields: {type: [object, "null"]}
        survey: {type: [object, "null"]}
        time:
          description: What `within` counts from, which may lie ahead. Absent or empty, it is now, or the time of the base's fields.
          anyOf: [{type: string, format: date-time}, {enum: ["", null]}]
        version:
          description: A whole number, which may be written as a string. It does not affect the score.
          type: [integer, string, "null"]
          minimum: 0
          maximum: 9007199254740991
          pattern: "^[0-9]{1,15}$"

    CloudEvent:
      description: It needs `data` or `data_base64`. Null means absent.
      type: object
      required: [specversion, id, source, type]
      properties:
        specversion: {const: "1.0"}
        id: {type: string, pattern: "\\S"}
        source: {type: string, pattern: "\\S"}
        type:
          description: "`violation-detected`, `review-status-changed`, `scan-updated` or `change-request-updated`, optionally with a dotted prefix and `.v1`."
          type: string
          pattern: "(^|\\.)(violation-detected|review-status-changed|scan-updated|change-request-(updated|created))(\\.v1)?$"
        time: {anyOf: [{type: string, format: date-time}, {enum: ["", null]}]}
        data: {anyOf: [{$ref: "#/components/schemas/EventData"}, {type: "null"}]}
        data_base64: {type: [string, "null"]}
    EventData:
      description: The data of one of the four incoming events, as in Kafka. The JSON Schemas in `schemas/json` describe each.
      type: object
      examples:
        - {scan_id: nightly, violation_id: v1, severity: high, total_rows_scanned: 100}
    Review:
      description: It needs `scan_id`, `target_id` or both. Null means absent.
      examples:
        - {target_id: nightly, violation_id: 1, status: risk_accepted, until: "2999-06-30", reviewer: security, note: Behind the VPN}
      type: object
      required: [violation_id, status]
      additionalProperties: false
      allOf:
        - anyOf:
            - {required: [scan_id], properties: {scan_id: {$ref: "#/components/schemas/Id"}}}
            - {required: [target_id], properties: {target_id: {$ref: "#/components/schemas/Id"}}}
        - anyOf:
            - properties: {status: {const: risk_accepted}}
            - properties: {until: {type: "null"}}
      properties:
        scan_id: {anyOf: [{$ref: "#/components/schemas/Id"}, {type: "null"}]}
        target_id: {anyOf: [{$ref: "#/components/schemas/Id"}, {type: "null"}]}
        violation_id: {$ref: "#/components/schemas/Id"}
        status: {$ref: "#/components/schemas/ReviewStatus"}
        reviewer: {description: Cut to 256 characters., type: [string, "null"]}
        note: {description: "Cut to 1,024 characters.", type: [string, "null"]}
        until:
          description: When an accepted risk lapses. A date means its midnight in UTC.
          anyOf: [{type: string, format: date}, {type: string, format: date-time}, {type: "null"}]
    Answers:
      type: object
      required: [change_id, survey]
      additionalProperties: false
      examples:
        - {change_id: nightly, survey: {tested: "yes"}}
      properties:
        change_id: {$ref: "#/components/schemas/Id"}
        survey: {description: "Each member replaces the answer of its name, and null removes it. Other answers stay.", type: object}
    Receipt:
      type: object
      required: [accepted]
      properties:
        accepted: {$ref: "#/components/schemas/Count"}
        warnings:
          description: What was passed over although it was probably meant to count, such as a misspelt field, and what was assumed of a ticket. The first ten different ones.
          type: array
          items: {type: string}

    DeadLetterList:
      type: object
      required: [items, next_cursor, total, truncated, as_of]
      properties:
        items:
          type: array
          items:
            description: The letters whose reasons differ only in the values that they quote.
            type: object
            required: [id, reason, cause, count, samples]
            properties:
              id: {type: string}
              reason: {description: That of the oldest., type: string}
              cause: {description: "The kind of reason, such as `malformed`.", type: string}
              count: {$ref: "#/components/schemas/Count"}
              samples:
                description: The oldest three.
                type: array
                items:
                  type: object
                  required: [origin, time, reason, value]
                  properties:
                    origin: {description: "Where the record was: `TOPIC/PARTITION@OFFSET`.", type: string}
                    time: {description: The record's timestamp., type: string, format: date-time}
                    reason: {type: string}
                    value: {description: The first 300 bytes of the record's value., type: string}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
        total: {description: Letters in all the groups. One that was written twice counts once., type: integer, format: int64, minimum: 0}
        truncated: {description: "Whether there are more than the oldest 50,000, which alone are grouped.", type: boolean}
        as_of: {description: "Names the letters of this list, for marking them.", type: string}
    Status:
      description: The figures are those of all instances together, and null while this one is `starting` or `unavailable`.
      type: object
      required: [state, lag, dead_letters, stale_scores, rules_version, can_write]
      properties:
        state: {enum: [starting, ready, rebuilding, unavailable]}
        detail: {description: What keeps the service from scoring., type: string}
        lag: {description: Offsets of the input whose scores are not out yet., type: [integer, "null"], format: int64, minimum: 0}
        dead_letters: {description: Records of the dead-letter topic that are not marked as handled., type: [integer, "null"], format: int64, minimum: 0}
        stale_scores: {description: Scores not yet recomputed under the rules in force., type: [integer, "null"], format: int64, minimum: 0}
        rules_version: {type: [string, "null"]}
        warnings: {description: "What needs a person although scoring goes on, such as refused dead letters or damaged scores.", type: array, items: {type: string}}
        can_write: {description: Whether the caller may send events., type: boolean}
