// Package consumer moves events from Kafka into the state and scores out of it: live, in
// replays, and to verify them. docs/architecture.md says why nothing is lost or counted twice.
//
// It is the engine of the scorestream command: an Engine is made from a type that is
// internal to this module, so other programs cannot use one.
package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/scorestream/scorestream/internal/backoff"
	"github.com/scorestream/scorestream/internal/control"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/offsets"
	"github.com/scorestream/scorestream/internal/report"
	"github.com/scorestream/scorestream/internal/setup"
	"github.com/scorestream/scorestream/state"
)

// Engine runs the service, or one of the operators' commands.
type Engine struct {
	config setup.Engine
	health health
	// site and status are the running service's.
	site   atomic.Pointer[site]
	status atomic.Pointer[report.Status]
	// recovered says that the state has been checked against Kafka at least once.
	recovered atomic.Bool
	// observed is how far this process has read the score topics.
	observed struct {
		sync.Mutex
		offsets.Map
	}
}

// New returns an engine that has done nothing yet.
func New(config setup.Engine) *Engine {
	e := &Engine{config: config}
	e.health.log, e.health.metrics = config.Log, config.Metrics
	e.observed.Map = offsets.Map{}
	return e
}

// site is the engine at work on one set of partitions. When topics change, it is replaced.
type site struct {
	*setup.Engine
	engine          *Engine
	layout          *kafka.Layout
	inputs, outputs []offsets.Partition
	writer          *kafka.Writer
	control         *control.Log
	// stuckAt is the end of the last batch that failed.
	stuckAt atomic.Pointer[offsets.Map]
}

func (e *Engine) open(ctx context.Context) (*site, error) {
	c := &e.config
	layout, err := c.Topics.Ensure(ctx, c.Kafka, c.Topics.All(), c.Creation)
	if err != nil {
		return nil, err
	}
	s := &site{
		Engine: c, engine: e, layout: layout, writer: c.Kafka.Writer(layout),
		inputs: layout.Partitions(c.Topics.Inputs()...), outputs: layout.Partitions(c.Topics.Outputs()...),
	}
	log := layout.Partitions(c.Topics.Control)[0]
	starts, err := c.Kafka.Starts(ctx, []offsets.Partition{log})
	if err != nil {
		return nil, err
	}
	if starts[log] > 0 && !c.AcceptGap {
		return nil, backoff.Permanent(fmt.Errorf("records of %s have expired, and with them rule changes or deletions: give the topic unlimited retention, and start with --rules and --accept-gap", log.Topic))
	}
	s.control, err = control.Open(ctx, c.Kafka, s.writer, log, starts[log])
	return s, err
}

func (s *site) checkLayout(ctx context.Context) error {
	layout, err := s.Kafka.Layout(ctx, s.Topics.All())
	if err != nil {
		return fmt.Errorf("reach Kafka: %w", err)
	}
	if !layout.Same(s.layout) {
		return errTopicsChanged
	}
	return nil
}

func (s *site) terms() *state.Terms { return s.control.Terms() }

var errStarting = errors.New("the service is starting")

// Recovered returns an error until the service has checked the state against Kafka.
// Until then Redis may hold past scores that nothing marks as such.
func (e *Engine) Recovered() error {
	if !e.recovered.Load() {
		return errStarting
	}
	return nil
}

// Terms returns the rules in force and the deletions, as the running service knows them.
func (e *Engine) Terms() (*state.Terms, error) {
	s := e.site.Load()
	if s == nil {
		return nil, errStarting
	}
	return s.terms(), nil
}

// Write sends records through the running service's connection, and waits for Kafka to acknowledge them.
func (e *Engine) Write(ctx context.Context, messages []kafka.Message) error {
	s := e.site.Load()
	if s == nil {
		return errStarting
	}
	return s.writer.Write(ctx, messages)
}
