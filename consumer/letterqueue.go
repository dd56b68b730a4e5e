package consumer

import (
	"context"
	"errors"
	"fmt"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
)

func (s *Topology) deadLetters() *deadletter.Queue {
	return &deadletter.Queue{Client: s.Kafka, Partitions: s.layout.Partitions(s.Topics.DeadLetters), Control: s.Control}
}

// DeadLetters returns the running service's dead letters.
func (e *Engine) DeadLetters() (*deadletter.Queue, error) {
	s := e.topology.Load()
	if s == nil {
		return nil, errStarting
	}
	if !s.HasTopic(s.Topics.DeadLetters) {
		return nil, s.noDeadLetterTopic()
	}
	return s.deadLetters(), nil
}

func (s *Topology) noDeadLetterTopic() error {
	return fmt.Errorf("there is no topic %s, or it is hidden from this user", s.Topics.DeadLetters)
}

// OpenDeadLetters returns the dead letters, and needs no Redis and no right on the other topics.
func (e *Engine) OpenDeadLetters(ctx context.Context) (*deadletter.Queue, error) {
	return withLateIDs(func() (*deadletter.Queue, error) { return e.openDeadLetters(ctx) })
}

func (e *Engine) openDeadLetters(ctx context.Context) (*deadletter.Queue, error) {
	s := &Topology{Config: &e.Config, engine: e}
	var err error
	if s.layout, err = e.Kafka.Layout(ctx, []string{e.Topics.DeadLetters, e.Topics.Control, e.Topics.Snapshots}); kafka.IsForbidden(err) {
		s.layout, err = e.Kafka.Layout(ctx, []string{e.Topics.DeadLetters})
	}
	if err != nil {
		return nil, err
	}
	if !s.HasTopic(e.Topics.DeadLetters) {
		return nil, fmt.Errorf("%w; has the service run with this --namespace?", s.noDeadLetterTopic())
	}
	err = fmt.Errorf("there is no topic %s, or it is hidden from this user", e.Topics.Control)
	if s.Writer = e.Kafka.Writer(s.layout); s.HasTopic(e.Topics.Control) {
		err = s.openControl(ctx)
	}
	if errors.Is(err, errLateIDs) {
		return nil, err
	}
	if err != nil {
		e.Log.Warn("cannot tell which dead letters are handled: " + err.Error())
		s.Control = nil
	}
	return s.deadLetters(), nil
}
