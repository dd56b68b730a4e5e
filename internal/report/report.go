// Package report holds what the operators' commands find. Its JSON is what --json prints.
package report

import (
	"time"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/state"
)

// Status is the condition of a deployment.
type Status struct {
	Group      string         `json:"group"`
	Members    []kafka.Member `json:"members"`
	Partitions []Partition    `json:"partitions"`
	Lag        int64          `json:"lag"`
	// Entities counts scans and changes, deleted ones too.
	Entities    int64 `json:"entities"`
	Outbox      int64 `json:"outbox"`
	DeadLetters int64 `json:"dead_letters"`
	// RebuildingShards is out of state.Shards.
	RebuildingShards int    `json:"rebuilding_shards"`
	RulesVersion     string `json:"rules_version"`
	// RulesSince is nil while the default rules have always been in force.
	RulesSince *time.Time `json:"rules_since"`
	// StaleScores are not yet recomputed under the rules in force.
	StaleScores    int64 `json:"stale_scores"`
	RedisUsedBytes int64 `json:"redis_used_bytes"`
	RedisMaxBytes  int64 `json:"redis_max_bytes"`
}

// Partition is the progress in one input partition.
type Partition struct {
	Topic     string `json:"topic"`
	Partition int32  `json:"partition"`
	End       int64  `json:"end"`
	// Applied is how far all of Redis has come, and Committed how far the scores are out.
	Applied   int64 `json:"applied"`
	Committed int64 `json:"committed"`
	Lag       int64 `json:"lag"`
}

// Replay is the plan of a replay and, once executed, its counts.
type Replay struct {
	Executed bool    `json:"executed"`
	Ranges   []Range `json:"ranges"`
	// Planned counts offsets, which can be more than records.
	Planned int64 `json:"planned"`
	// Read is the sum of the four counts after it.
	Read     int64 `json:"read"`
	Changed  int64 `json:"changed"`
	Known    int64 `json:"already_known"`
	Rejected int64 `json:"rejected"`
	// Skipped counts null values, and events of other scans and changes than those chosen.
	Skipped int64 `json:"skipped"`
	// Rejections gives the place and reason of the first few.
	Rejections []string `json:"rejections"`
}

// Range is part of a partition. To is the first offset that is left out.
type Range struct {
	Topic     string `json:"topic"`
	Partition int32  `json:"partition"`
	From      int64  `json:"from"`
	To        int64  `json:"to"`
}

// Republish is the plan and the result of refilling the score topics.
type Republish struct {
	Executed  bool     `json:"executed"`
	Topics    []string `json:"topics"`
	Planned   int64    `json:"planned"`
	Published int64    `json:"published"`
}

// Rescore is what other rules would do to the scores.
type Rescore struct {
	Executed bool   `json:"executed"`
	From     string `json:"from_version"`
	To       string `json:"to_version"`
	Scores   int64  `json:"scores"`
	Moved    int64  `json:"moved"`
	Crossed  int64  `json:"crossed"`
	// Crossings counts the scores that change their band or level, by the pair.
	Crossings []Crossing `json:"crossings"`
	Largest   []Move     `json:"largest_moves"`
	// Rebuilding says that the figures come from state that is still being rebuilt.
	Rebuilding bool `json:"rebuilding"`
}

// Crossing counts the scores of one kind that go from one band or level to another.
type Crossing struct {
	Kind  string `json:"kind"`
	From  string `json:"from"`
	To    string `json:"to"`
	Count int64  `json:"count"`
}

// Move is one score under the old and the new rules.
type Move struct {
	Key  string       `json:"key"`
	From state.Rating `json:"from"`
	To   state.Rating `json:"to"`
}

// Verify is what a verification found.
type Verify struct {
	RulesVersion string `json:"rules_version"`
	Events       int64  `json:"events"`
	Scores       int64  `json:"scores"`
	// Differences are those found, before any repair.
	Differences []Difference `json:"differences"`
	// Notes say what may explain them.
	Notes []string `json:"notes"`
}

// Difference is a key whose state or published score does not follow from the topics.
type Difference struct {
	Key      string   `json:"key"`
	Problems []string `json:"problems"`
	Repaired bool     `json:"repaired"`
}
