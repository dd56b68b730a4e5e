// Package setup holds what the commands pass to the engine in package consumer.
package setup

import (
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/feed"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/internal/topics"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

// Engine is the configuration of an engine.
type Engine struct {
	Kafka   *kafka.Client
	Store   *state.Store
	Log     *zap.Logger
	Metrics *metrics.Metrics
	Feed    *feed.Hub

	Topics   topics.Names
	Creation topics.Creation
	Group    string
	// Rules are those of --rules, or nil.
	Rules *scoring.Rules
	// EnforceRules has the service put Rules in force even if they were superseded.
	EnforceRules bool
	// Binary publishes scores in the CloudEvents binary mode.
	Binary bool
	// AcceptGap goes on although records that the state needs are gone.
	AcceptGap      bool
	SessionTimeout time.Duration
	// Retention, if not 0, is how long a scan may lie idle before it is sealed.
	Retention time.Duration
}

// Progress is told how far a long operation has come in its present step.
type Progress func(step string, done, total int64)

// Replay selects the records to apply again. Empty lists select everything.
type Replay struct {
	// The start is FromTime if that is set, and else FromOffset or the earliest after it.
	FromTime   time.Time
	FromOffset int64
	// Until, if set, is the time before which to stop.
	Until      time.Time
	Topics     []string
	Partitions []int32
	Keys       []schemas.Key
	// Archive, if set, is a topic to read in place of the inputs.
	Archive string
	// Type is that of plain JSON in the archive.
	Type schemas.Type
}

// Verify says how to verify.
type Verify struct {
	Repair bool
	// Wait is how long to wait for a service that is behind and makes no progress.
	Wait time.Duration
}
