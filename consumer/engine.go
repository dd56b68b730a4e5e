// Package consumer moves events from Kafka into the state, and scores out of it.
// docs/architecture.md says why nothing is lost or counted twice.
//
// It is the engine of the scorestream command. Its Config is made of types that are
// internal to this module, so other programs cannot use it.
package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/control"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

// Config is the configuration of an engine.
type Config struct {
	Kafka   *kafka.Client
	Store   *state.Store
	Log     *zap.Logger
	Metrics *metrics.Metrics
	Feed    *feed.Hub
	// Registry is nil without --schema-registry.
	Registry *registry.Client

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
	// SnapshotEvery is the time between two snapshots of a shard, or 0 for none.
	SnapshotEvery time.Duration
	// CacheBytes bounds what the loop remembers of the state.
	CacheBytes int64
}

// Engine runs the service, and opens its topics and state for the operators' commands.
type Engine struct {
	Config
	health   health
	watchdog watchdog
	started  time.Time
	// warningLog takes the warnings about accepted events.
	warningLog *zap.Logger
	// topology and status are the running service's.
	topology  atomic.Pointer[Topology]
	status    atomic.Pointer[Status]
	snapshots atomic.Pointer[SnapshotStatus]
	// recovered says that the state has been checked against Kafka at least once.
	recovered atomic.Bool
	// unusable holds the ids of the snapshots that could not be loaded.
	unusable sync.Map
	// observed is how far this process has read the score topics, and deadLettered how far it knows dead letters to be out.
	observed, deadLettered struct {
		sync.Mutex
		offsets.Map
	}
}

// New returns an engine that has done nothing yet.
func New(config Config) *Engine {
	e := &Engine{Config: config, warningLog: oncePerMinute(config.Log), started: time.Now()}
	e.health.log, e.health.metrics = config.Log, config.Metrics
	e.health.parts[schemasPart].working = true
	e.watchdog.log, e.watchdog.metrics = config.Log, config.Metrics
	e.observed.Map, e.deadLettered.Map = offsets.Map{}, offsets.Map{}
	return e
}

// Topology is the engine at work on one set of partitions. When topics change, it is replaced.
type Topology struct {
	*Config
	engine          *Engine
	layout          *kafka.Layout
	Inputs, Outputs []offsets.Partition
	Writer          *kafka.Writer
	Control         *control.Log
	// Schemas reads the records of a Schema Registry's serializers.
	Schemas *registry.Reader
	paused  pauses
	// stuckAt is the end of the last batch that failed.
	stuckAt atomic.Pointer[offsets.Map]
}

// Open reads the layout of the topics, creating those that are missing if it may, and the control topic.
func (e *Engine) Open(ctx context.Context) (*Topology, error) {
	return withLateIDs(func() (*Topology, error) { return e.open(ctx) })
}

func (e *Engine) open(ctx context.Context) (*Topology, error) {
	c := &e.Config
	layout, err := c.Topics.Ensure(ctx, c.Kafka, c.Topics.All(), c.Creation)
	if err != nil {
		return nil, err
	}
	s := &Topology{
		Config: c, engine: e, layout: layout, Writer: c.Kafka.Writer(layout),
		Inputs: layout.Partitions(c.Topics.Inputs()...), Outputs: layout.Partitions(c.Topics.Outputs()...),
	}
	err = s.openControl(ctx)
	s.Schemas = registry.NewReader(c.Registry, s.Control)
	return s, err
}

// HasTopic reports whether one of the optional topics exists.
func (s *Topology) HasTopic(name string) bool { return len(s.layout.Partitions(name)) > 0 }

// createMissing starts to create an optional topic, whose coming replaces the topology. It says why it cannot be used yet.
func (s *Topology) createMissing(ctx context.Context, name string) error {
	if err := s.Topics.Create(ctx, s.Kafka, name, s.Creation); err != nil {
		return err
	}
	return fmt.Errorf("topic %s is missing or hidden from this user", name)
}

func (s *Topology) controlPartition() offsets.Partition {
	return s.layout.Partitions(s.Topics.Control)[0]
}

// openControl reads the control topic, and what has expired of it from its copy among the snapshots.
func (s *Topology) openControl(ctx context.Context) error {
	log := s.controlPartition()
	starts, err := s.Kafka.Starts(ctx, []offsets.Partition{log})
	if err != nil {
		return err
	}
	var expired []kafka.Record
	whole := starts[log] == 0
	if !whole && s.HasTopic(s.Topics.Snapshots) {
		if expired, whole, err = s.snapshotTopic().ControlBefore(ctx, log, starts[log]); err == nil && !whole {
			err = s.findControlByZeroID(ctx, log, starts[log])
		}
		if err != nil && !kafka.IsForbidden(err) {
			return err
		}
	}
	if !whole && !s.AcceptGap {
		return backoff.Permanent(fmt.Errorf("records of %s have expired, and with them rule changes or deletions: give the topic unlimited retention, and start with --rules and --accept-gap", log.Topic))
	}
	if s.Control, err = control.Open(ctx, s.Kafka, s.Writer, log, expired, starts[log]); err != nil {
		return err
	}
	return s.keepZeroIDs(s.Control.LateIDs())
}

// OpenOutputs returns a topology that can only read and write the score topics.
func (e *Engine) OpenOutputs(ctx context.Context) (*Topology, error) {
	layout, err := e.Topics.Await(ctx, e.Kafka, e.Topics.Outputs(), e.Creation)
	if err != nil {
		return nil, err
	}
	return &Topology{Config: &e.Config, engine: e, layout: layout, Writer: e.Kafka.Writer(layout), Outputs: layout.Partitions(e.Topics.Outputs()...)}, nil
}

func (s *Topology) checkLayout(ctx context.Context) error {
	layout, err := s.Kafka.Layout(ctx, s.Topics.All())
	if err != nil {
		return fmt.Errorf("reach Kafka: %w", err)
	}
	if !layout.Same(s.layout) {
		return errTopicsChanged
	}
	return nil
}

// InForce returns the rules and deletions as last read.
func (s *Topology) InForce() *state.InForce { return (*state.InForce)(s.Control.InForce()) }

var errStarting = errors.New("the service is starting")

// Recovered returns an error until the service has checked the state against Kafka.
// Until then Redis may hold past scores that nothing marks as such.
func (e *Engine) Recovered() error {
	if !e.recovered.Load() {
		return errStarting
	}
	return nil
}

// InForce returns the rules in force and the deletions, as the running service knows them.
func (e *Engine) InForce() (*state.InForce, error) {
	s := e.topology.Load()
	if s == nil {
		return nil, errStarting
	}
	return s.InForce(), nil
}

// Write sends records through the running service's connection, and waits for Kafka to acknowledge them.
func (e *Engine) Write(ctx context.Context, messages []kafka.Message) error {
	s := e.topology.Load()
	if s == nil {
		return errStarting
	}
	defer e.watchdog.watch("send events to Kafka")()
	return s.Writer.Write(ctx, messages)
}
