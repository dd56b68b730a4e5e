package consumer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka/control"
)

// Status is the condition of a deployment.
type Status struct {
	Group      string            `json:"group"`
	Partitions []PartitionStatus `json:"partitions"`
	Lag        int64             `json:"lag"`
	// Entities counts scans and changes, deleted ones too.
	Entities int64 `json:"entities"`
	Outbox   int64 `json:"outbox"`
	// DeadLetters counts the records of that topic which are not marked as handled.
	DeadLetters int64 `json:"dead_letters"`
	// LettersOwed counts the input records, good ones too, from the first whose dead letter is not written.
	// LetterRefusal is why the dead-letter topic does not take it.
	LettersOwed   int64  `json:"dead_letter_lag"`
	LetterRefusal string `json:"dead_letter_refusal,omitempty"`
	// MissingTopics are those that the service runs without.
	MissingTopics []string `json:"missing_topics"`
	// Snapshots is nil until they have been looked at.
	Snapshots *SnapshotStatus `json:"snapshots"`
	// RebuildingShards is out of state.Shards.
	RebuildingShards int    `json:"rebuilding_shards"`
	RulesVersion     string `json:"rules_version"`
	// SetAside counts the damaged entities that are being rebuilt, and Abandoned those that cannot be.
	SetAside  int64 `json:"set_aside"`
	Abandoned int64 `json:"abandoned"`
	// RulesSince is nil while the default rules have always been in force.
	RulesSince *time.Time `json:"rules_since"`
	// StaleScores are not yet recomputed under the rules in force.
	StaleScores int64 `json:"stale_scores"`
}

// PartitionStatus is the progress in one input partition.
type PartitionStatus struct {
	Topic     string `json:"topic"`
	Partition int32  `json:"partition"`
	End       int64  `json:"end"`
	// Applied is how far all of Redis has come, and Committed how far the scores are out.
	Applied   int64 `json:"applied"`
	Committed int64 `json:"committed"`
	Lag       int64 `json:"lag"`
	// Paused, if set, is the schema that the partition waits for, and why.
	Paused string `json:"paused,omitempty"`
}

// Measure reads the deployment's status from Kafka and Redis.
func (s *Topology) Measure(ctx context.Context) (*Status, error) {
	commits, err := s.Kafka.Committed(ctx, s.Group, s.Inputs)
	if err != nil {
		return nil, err
	}
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return nil, err
	}
	letters := s.layout.Partitions(s.Topics.DeadLetters)
	starts, ends, err := s.Kafka.Bounds(ctx, slices.Concat(s.Inputs, letters))
	if err != nil {
		return nil, err
	}
	inForce, applied := s.InForce(), views.Lowest(s.Inputs)
	status := &Status{
		Group: s.Group, DeadLetters: offsets.Between(starts, ends.Only(letters)).Minus(s.Control.Handled()).Len(),
		RebuildingShards: views.Held().Len(), RulesVersion: inForce.Rules.Version(),
		Entities: views.Entities(), StaleScores: views.Stale(inForce.Epoch),
		LettersOwed: commits.Offsets.Behind(commits.Scored), LetterRefusal: commits.Refusal,
		MissingTopics: append([]string{}, s.layout.Missing...), Snapshots: s.engine.snapshots.Load(),
	}
	status.SetAside, status.Abandoned = views.SetAside()
	if inForce.Epoch > control.DefaultEpoch {
		status.RulesSince = new(time.UnixMicro(inForce.Epoch).UTC())
	}
	for _, p := range s.Inputs {
		lag := max(0, ends[p]-max(starts[p], min(commits.Offsets[p], applied[p])))
		status.Lag += lag
		status.Partitions = append(status.Partitions, PartitionStatus{
			Topic: p.Topic, Partition: p.Index, End: ends[p], Applied: applied[p], Committed: commits.Offsets[p], Lag: lag, Paused: commits.Paused[p],
		})
	}
	for i := range views {
		status.Outbox += views[i].Unpublished
	}
	return status, nil
}

// Warnings returns a sentence for each thing that needs a person, although scoring goes on.
func (s *Status) Warnings() []string {
	warnings := []string{}
	if s.LetterRefusal != "" {
		warnings = append(warnings, fmt.Sprintf("dead letters cannot be written, so %d records that are scored still count as lag: %s", s.LettersOwed, s.LetterRefusal))
	}
	lags := map[string]int64{}
	for _, p := range s.Partitions {
		if p.Paused != "" && p.Lag > 0 {
			lags[p.Paused] += p.Lag
		}
	}
	for _, cause := range slices.Sorted(maps.Keys(lags)) {
		warnings = append(warnings, fmt.Sprintf("%d records are not scored, because their partitions wait for %s", lags[cause], cause))
	}
	for _, topic := range s.MissingTopics {
		warnings = append(warnings, fmt.Sprintf("topic %s is missing or hidden from this user, so nothing is written to it", topic))
	}
	if s.Snapshots != nil && s.Snapshots.Warning != "" {
		warnings = append(warnings, s.Snapshots.Warning)
	}
	if s.SetAside > 0 {
		warnings = append(warnings, fmt.Sprintf("%d scores were damaged in Redis, and are missing until they are rebuilt", s.SetAside))
	}
	if s.Abandoned > 0 {
		warnings = append(warnings, fmt.Sprintf("%d scores were damaged in Redis and cannot be rebuilt, because their events have expired: delete them, or start with --accept-gap", s.Abandoned))
	}
	return warnings
}

// LastStatus returns what the running service saw within the last seconds.
func (e *Engine) LastStatus() (*Status, error) {
	if status := e.status.Load(); status != nil {
		return status, nil
	}
	return nil, errStarting
}
