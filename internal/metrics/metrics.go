// Package metrics defines what /metrics reports. No label holds users' text.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/scorestream/scorestream/schemas"
)

// The values of the label outcome.
const (
	Changed  = "changed"
	Known    = "known"
	Rejected = "rejected"
	Skipped  = "skipped"
)

// UnknownType is the label of a record that could not be decoded.
const UnknownType = "unknown"

// Metrics are one service's instruments. Each series exists from the start, at zero.
type Metrics struct {
	Registry *prometheus.Registry

	Events, DeadLetters, Published, Pauses                          *prometheus.CounterVec
	Conflicts, Rewinds, Failures, Republished, Sealed, Unweighted   prometheus.Counter
	SnapshotBytes, SnapshotFailures                                 prometheus.Counter
	Warnings                                                        prometheus.Counter
	SnapshotAge, RetentionUsed, LettersRefused, SetAside, Abandoned prometheus.Gauge
	Latency, BatchSize                                              prometheus.Histogram
	Lag, Rules                                                      *prometheus.GaugeVec
	Outbox, LastCommit, Rebuilding, Stale, Ready                    prometheus.Gauge
}

// New returns the instruments of a service that reads some topics.
func New(inputs []string) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	gauges := func(name, help string, labels ...string) *prometheus.GaugeVec {
		return with.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels)
	}
	counter := func(name, help string) prometheus.Counter { return counters(name, help).WithLabelValues() }
	gauge := func(name, help string) prometheus.Gauge { return gauges(name, help).WithLabelValues() }
	histogram := func(name, help string, buckets []float64) prometheus.Histogram {
		return with.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
	}
	m := &Metrics{
		Registry:         registry,
		Events:           counters("scorestream_events_total", "Records read, by event type and by what became of them.", "type", "outcome"),
		DeadLetters:      counters("scorestream_dead_letters_total", "Dead letters written, by cause.", "cause"),
		Warnings:         counter("scorestream_event_warnings_total", "Events accepted although a misspelt field or an unreadable time was ignored."),
		SnapshotBytes:    counter("scorestream_snapshot_bytes_total", "Bytes of snapshots written."),
		SnapshotFailures: counter("scorestream_snapshot_failures_total", "Times that snapshots were due and could not be written."),
		Published:        counters("scorestream_scores_published_total", "Scores and tombstones written, by kind.", "kind"),
		Conflicts:        counter("scorestream_write_conflicts_total", "Writes to Redis that had to be made again because another came first."),
		Rewinds:          counter("scorestream_rewinds_total", "Times that Redis was found to have lost writes."),
		Failures:         counter("scorestream_failures_total", "Times that the loop met an error and started again."),
		Republished:      counter("scorestream_scores_republished_total", "Scores sent again because the last record of their key was not current."),
		Sealed:           counter("scorestream_scans_sealed_total", "Scans whose violations were freed by the retention."),
		Unweighted:       counter("scorestream_unweighted_scores_total", "Scores published that leave out a severity with no weight."),
		Latency: histogram("scorestream_event_to_score_seconds", "Time from the oldest record of a batch to its scores being acknowledged.",
			[]float64{.002, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60, 600}),
		BatchSize:      histogram("scorestream_batch_size", "Events in a batch.", prometheus.ExponentialBuckets(1, 4, 9)),
		Lag:            gauges("scorestream_lag", "Offsets that the whole group has yet to commit, by input topic.", "topic"),
		Rules:          gauges("scorestream_rules_info", "1 for the version of the rules in force.", "version"),
		Outbox:         gauge("scorestream_outbox_depth", "Writes of the whole group whose scores await publication."),
		LastCommit:     gauge("scorestream_last_commit_timestamp_seconds", "When this instance's offsets were last committed, or found to be up to date."),
		Rebuilding:     gauge("scorestream_rebuilding_shards", "Shards whose scores are held back while they are rebuilt."),
		Stale:          gauge("scorestream_stale_scores", "Scores that are not yet recomputed under the rules in force."),
		SnapshotAge:    gauge("scorestream_snapshot_age_seconds", "Age of the oldest snapshot that lacks something; 0 while none does."),
		RetentionUsed:  gauge("scorestream_snapshot_retention_ratio", "Greatest share of an input's retention, by time or size, taken up by records that no snapshot holds."),
		LettersRefused: gauge("scorestream_dead_letters_refused", "1 while the dead-letter topic refuses this instance's letters."),
		SetAside:       gauge("scorestream_set_aside_scores", "Scores that were damaged in Redis, and are being rebuilt."),
		Abandoned:      gauge("scorestream_abandoned_scores", "Scores that were damaged in Redis, and cannot be rebuilt."),
		Pauses:         counters("scorestream_pauses_total", "Times that one step, or the whole process, stood still for 8 s.", "of"),
		Ready:          gauge("scorestream_ready", "1 while /readyz succeeds."),
	}
	m.startAtZero(inputs)
	return m
}

func (m *Metrics) startAtZero(inputs []string) {
	for _, t := range []schemas.Type{schemas.ViolationDetected, schemas.ReviewStatusChanged, schemas.ScanUpdated, schemas.ChangeRequestUpdated} {
		for _, outcome := range []string{Changed, Known, Rejected} {
			m.Events.WithLabelValues(string(t), outcome)
		}
	}
	m.Events.WithLabelValues(UnknownType, Rejected)
	m.Events.WithLabelValues(UnknownType, Skipped)
	for _, cause := range []schemas.Cause{schemas.CauseMalformed, schemas.CauseUnknownType, schemas.CauseInvalidField, schemas.CauseLimit, schemas.CauseClosed} {
		m.DeadLetters.WithLabelValues(string(cause))
	}
	for _, kind := range []schemas.Kind{schemas.Scan, schemas.Change, schemas.Target, schemas.Rollup} {
		m.Published.WithLabelValues(string(kind))
	}
	m.Pauses.WithLabelValues("step")
	m.Pauses.WithLabelValues("process")
	for _, topic := range inputs {
		m.Lag.WithLabelValues(topic)
	}
}
