# The labels job and namespace, where Prometheus sets them, tell deployments apart.
# Every instance reports the gauges of the whole group, so those take max and never sum.
groups:
  - name: scorestream
    rules:
      - alert: ScorestreamDown
        # The first part finds one deployment among several, and the second outlasts its day of memory.
        expr: |
          (
            group by (job, namespace) (last_over_time(scorestream_ready[1d]))
            unless group by (job, namespace) (scorestream_ready)
          ) or on () absent(scorestream_ready)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No instance is being scraped. If none runs, the last log line says why.

      - alert: ScorestreamNotReady
        expr: scorestream_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not scoring. Its /readyz names the cause."

      - alert: ScorestreamRestarting
        expr: |
          changes(process_start_time_seconds[30m]) >= 3
          and on (job, namespace, instance) last_over_time(scorestream_ready[30m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. Look for a gap in its log, or a kill for memory."

      - alert: ScorestreamNotCommitting
        # The time is 0 before the first commit, and stands still in a rebuild.
        expr: |
          time() - scorestream_last_commit_timestamp_seconds > 60
          unless scorestream_rebuilding_shards > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has stopped committing, so the scores of its partitions may be out of date."

      - alert: ScorestreamLagHigh
        expr: sum by (job, namespace) (max by (job, namespace, topic) (scorestream_lag)) > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} records await scoring. `scorestream status` shows where."

      - alert: ScorestreamSlow
        expr: |
          histogram_quantile(0.99, sum by (job, namespace, le) (rate(scorestream_event_to_score_seconds_bucket[5m]))) > 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Scores follow their events by over 10 s. A backfill or a producer's slow clock looks the same.

      - alert: ScorestreamOutboxBacklog
        expr: |
          max by (job, namespace) (scorestream_outbox_depth) > 1000
          unless max by (job, namespace) (scorestream_rebuilding_shards) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} scores await publication. Check that the score topic can be written."

      - alert: ScorestreamDeadLetters
        expr: sum by (job, namespace, cause) (increase(scorestream_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events were rejected ({{ $labels.cause }}) and count in no score. `scorestream dlq` lists them."

      - alert: ScorestreamUnweightedSeverity
        expr: sum by (job, namespace) (increase(scorestream_unweighted_scores_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Scores leave out a severity that has no weight. Add it to the rules.

      - alert: ScorestreamStateLost
        expr: sum by (job, namespace) (increase(scorestream_rewinds_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Redis lost writes, and they are read again from Kafka. Check its persistence.

      - alert: ScorestreamLongRebuild
        expr: max by (job, namespace) (scorestream_rebuilding_shards) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "The scores of {{ $value }} shards are held back by a rebuild. The lag shows its progress."

      - alert: ScorestreamLongRescore
        expr: max by (job, namespace) (scorestream_stale_scores) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} scores still follow earlier rules."

      - alert: ScorestreamRulesDiffer
        expr: count by (job, namespace) (group by (job, namespace, version) (scorestream_rules_info)) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Instances see different rules in force. Check that each can read the control topic.

      - alert: ScorestreamDeadLettersRefused
        expr: max by (job, namespace) (scorestream_dead_letters_refused) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Dead letters cannot be written, and are lost if their records expire first. `scorestream status` names the cause.

      - alert: ScorestreamSnapshotOld
        # The age is 0 while the snapshots lack nothing. The first event after a quiet week raises it until the next one.
        expr: max by (job, namespace) (scorestream_snapshot_age_seconds) > 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The last snapshot is {{ $value | humanizeDuration }} old. The log says why none is written."

      - alert: ScorestreamSnapshotOvertaken
        expr: max by (job, namespace) (scorestream_snapshot_retention_ratio) >= 0.5
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Records that no snapshot holds take up {{ $value | humanizePercentage }} of their retention. Once they expire, a loss of Redis is final."

      - alert: ScorestreamScoresSetAside
        expr: max by (job, namespace) (scorestream_set_aside_scores) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} scores were damaged in Redis, and are still being rebuilt. `scorestream status` names them."

      - alert: ScorestreamScoresAbandoned
        expr: max by (job, namespace) (scorestream_abandoned_scores) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} scores were damaged in Redis, and cannot be rebuilt. `scorestream status` names them and the remedy."

  # These stay quiet where no notifier has been scraped.
  - name: scorestream-notify
    rules:
      - alert: ScorestreamNotifierInactive
        expr: |
          group by (job, namespace) (last_over_time(scorestream_notify_active[1d]))
          unless max by (job, namespace) (scorestream_notify_active) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No notifier is active, so nobody is told of bad scores. After an hour, Alertmanager takes its alerts for resolved.

      - alert: ScorestreamNotifierNotReady
        expr: scorestream_notify_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot do all its work. Its /readyz names the cause."

      - alert: ScorestreamNotifierReceiverDown
        # One that stands by sends nothing, so its last failure says nothing of the present.
        expr: scorestream_notify_receiver_up == 0 and on (job, namespace, instance) scorestream_notify_active == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.receiver }} takes no messages. The notifier's log names the cause."

      - alert: ScorestreamNotifierCopyFailing
        expr: scorestream_notify_copy_failing == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: What the notifier has told cannot be copied to the state topic, so a loss of Redis could leave alerts unresolved.
