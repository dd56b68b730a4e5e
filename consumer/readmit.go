package consumer

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// readmittedTopic names a position, and is no name that Kafka allows.
const readmittedTopic = "/readmitted"

// readmitter applies the records that became dead letters for want of a schema which can now be had, and
// marks their letters as handled. A rebuild would count those records, so the live state must too.
type readmitter struct {
	*Topology
	publisher *publisher
	// seen are the letters that were looked at while the control topic held so many schemas.
	seen    offsets.Set
	schemas int
}

// origin identifies an input record. The time tells it from one in a later topic of the same name.
type origin struct {
	topic        string
	partition    int32
	offset, time int64
}

func originOf(l *deadletter.Letter) origin {
	return origin{l.Topic, l.Partition, l.Offset, l.Record.Recorded.UnixMilli()}
}

// step never ends the session: scoring needs neither the registry nor the right to read dead letters.
func (r *readmitter) step(ctx context.Context) error {
	count := r.Control.SchemaCount()
	if (count == 0 && r.Registry == nil) || !r.HasTopic(r.Topics.DeadLetters) {
		return nil
	}
	if count != r.schemas {
		r.seen, r.schemas = nil, count
	}
	if err := r.tryLetters(ctx); err != nil && ctx.Err() == nil {
		r.engine.warningLog.Warn("cannot try dead letters again with their schemas", zap.String("error", err.Error()))
	}
	return nil
}

// tryLetters also tries those that are marked as handled, unless every shard says that this was done since the last
// mark or schema. No position stands behind the records that it applies, so a loss of Redis would otherwise take them for good.
func (r *readmitter) tryLetters(ctx context.Context) error {
	all, err := r.deadLetters().Since(ctx, time.Time{})
	if err == nil {
		err = r.Control.Refresh(ctx)
	}
	if err != nil || all.Len() == 0 {
		return err
	}
	views, err := r.Store.Inspect(ctx)
	if err != nil {
		return err
	}
	handled := r.Control.Handled()
	tried := offsets.Map{{Topic: readmittedTopic, TopicID: r.controlPartition().TopicID}: int64(r.schemas) + handled.Len()}
	letters := all
	if views.Lowest(tried.Partitions()).Behind(tried) == 0 {
		letters = all.Minus(handled).Minus(r.seen)
	}
	if letters.Len() == 0 {
		return nil
	}
	found := search{Topology: r.Topology, framed: r.Schemas.Begin(registry.Patient), from: offsets.Map{}, to: offsets.Map{}, failures: map[registry.ID]error{}}
	undecided, _, err := r.deadLetters().Choose(ctx, letters, func(l *deadletter.Letter) (bool, error) { return !found.judge(ctx, l), nil })
	if err != nil {
		return err
	}
	err = r.Store.InSteps(ctx, func(steps *state.Cursor) error {
		if err := r.readmit(ctx, steps, letters.Minus(handled), found.from, found.to); err != nil {
			return err
		}
		_, err := r.Store.Advance(ctx, r.InForce(), steps, tried)
		return err
	})
	if err != nil {
		return err
	}
	r.seen = all.Minus(undecided)
	return errors.Join(slices.Collect(maps.Values(found.failures))...)
}

// readmit applies some ranges of the input, and marks those of the letters whose records it has applied.
func (r *readmitter) readmit(ctx context.Context, steps *state.Cursor, letters offsets.Set, from, to offsets.Map) error {
	if len(to) == 0 {
		return nil
	}
	starts, ends, err := r.Kafka.Bounds(ctx, to.Partitions())
	if err != nil {
		return err
	}
	for p := range to {
		from[p], to[p] = max(from[p], starts[p]), min(to[p], ends[p])
	}
	// The records are taken from the input, which is all that a rebuild has.
	applied := map[origin]bool{}
	err = r.ReadInput(ctx, from, to, registry.LogOnly, func(b *Batch) error {
		inputs, result, err := r.applyFramed(ctx, steps, b)
		r.publisher.want(result.Shards())
		for _, in := range inputs {
			if in.Outcome != state.Rejected {
				applied[origin{in.Partition.Topic, in.Partition.Index, in.Offset, b.RecordOf(in).Time}] = true
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	done, n, err := r.deadLetters().Choose(ctx, letters, func(l *deadletter.Letter) (bool, error) {
		return l.Cause != schemas.CauseClosed && applied[originOf(l)], nil
	})
	if err != nil || n == 0 {
		return err
	}
	r.Log.Info("scored dead letters whose schemas have come", zap.Int64("count", n))
	return r.Control.MarkHandled(ctx, done)
}

// search finds the ranges of the input that hold the records of letters which now give an event.
type search struct {
	*Topology
	framed   *registry.Pass
	from, to offsets.Map
	// failures are the schemas that cannot be had. They hold up no letter of another.
	failures map[registry.ID]error
}

// judge looks at a letter, and reports false if that must be done again later.
func (s *search) judge(ctx context.Context, l *deadletter.Letter) bool {
	id, _, framed := registry.Frame(&l.Record)
	i := slices.IndexFunc(s.Inputs, func(p offsets.Partition) bool { return p.Topic == l.Topic && p.Index == l.Partition })
	if !framed || i < 0 || l.Cause == schemas.CauseClosed {
		return true
	}
	if s.failures[id] != nil {
		return false
	}
	l.Record.Type = s.Topics.Type(l.Topic)
	switch err := s.framed.Decode(ctx, &l.Record, new(schemas.Event), &schemas.Rejection{}); {
	case err == nil:
		p := s.Inputs[i]
		if first, some := s.from[p]; !some || l.Offset < first {
			s.from[p] = l.Offset
		}
		s.to[p] = max(s.to[p], l.Offset+1)
	case !errors.As(err, new(*schemas.Rejection)):
		s.failures[id] = err
	}
	return s.failures[id] == nil
}

// applyFramed applies the events of a batch that name a schema, as a replay would.
func (s *Topology) applyFramed(ctx context.Context, steps *state.Cursor, b *Batch) ([]*state.Input, state.Result, error) {
	inputs := slices.DeleteFunc(slices.Clone(b.Inputs), func(in *state.Input) bool {
		_, _, framed := registry.Frame(new(AsRecord(b.RecordOf(in), "")))
		return !framed
	})
	result, err := s.Store.Apply(ctx, &state.Batch{InForce: s.InForce(), Inputs: inputs, Cursor: steps})
	return inputs, result, err
}
