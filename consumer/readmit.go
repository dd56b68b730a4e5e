package consumer

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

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
	letters, err := r.deadLetters().Unhandled(ctx, time.Time{})
	if err == nil {
		err = r.readmit(ctx, letters.Minus(r.seen))
	}
	if err == nil {
		r.seen = letters
	} else if ctx.Err() == nil {
		r.engine.warningLog.Warn("cannot try dead letters again with their schemas", zap.String("error", err.Error()))
	}
	return nil
}

func (r *readmitter) readmit(ctx context.Context, letters offsets.Set) error {
	from, to, err := r.findReadable(ctx, letters)
	if err != nil || len(to) == 0 {
		return err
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
		inputs, result, err := r.applyFramed(ctx, b)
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

// findReadable returns ranges of the input that hold the records of the letters which now give an event.
func (r *readmitter) findReadable(ctx context.Context, letters offsets.Set) (from, to offsets.Map, err error) {
	from, to = offsets.Map{}, offsets.Map{}
	if letters.Len() == 0 {
		return from, to, nil
	}
	framed := r.Schemas.Begin(registry.Patient)
	return from, to, r.deadLetters().Read(ctx, letters, func(l *deadletter.Letter) error {
		i := slices.IndexFunc(r.Inputs, func(p offsets.Partition) bool { return p.Topic == l.Topic && p.Index == l.Partition })
		if i < 0 || l.Cause == schemas.CauseClosed {
			return nil
		}
		l.Record.Type = r.Topics.Type(l.Topic)
		err := framed.Decode(ctx, &l.Record, new(schemas.Event), &schemas.Rejection{})
		if errors.As(err, new(*schemas.Rejection)) {
			return nil
		}
		p := r.Inputs[i]
		if first, some := from[p]; !some || l.Offset < first {
			from[p] = l.Offset
		}
		to[p] = max(to[p], l.Offset+1)
		return err
	})
}

// applyFramed applies the events of a batch that name a schema, as a replay would.
func (s *Topology) applyFramed(ctx context.Context, b *Batch) ([]*state.Input, state.Result, error) {
	inputs := slices.DeleteFunc(slices.Clone(b.Inputs), func(in *state.Input) bool {
		_, _, framed := registry.Frame(new(AsRecord(b.RecordOf(in), "")))
		return !framed
	})
	result, err := s.Store.Apply(ctx, &state.Batch{InForce: s.InForce(), Inputs: inputs})
	return inputs, result, err
}
