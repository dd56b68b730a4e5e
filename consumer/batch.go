package consumer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/scorestream/scorestream/internal/base/freelist"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// Batch is one fetch, decoded.
type Batch struct {
	chunks   []kafka.Chunk
	Inputs   []state.Input
	room     *[]state.Input
	Rejected []Rejected
	// Skipped counts the records with a null value.
	Skipped  int
	Next     offsets.Map
	warnings []warning
	// oldest is the earliest timestamp of a record, in milliseconds.
	oldest int64
	// released is closed by Release.
	released chan struct{}
}

// Rejected is a record that is bound for the dead-letter topic.
type Rejected struct {
	Partition offsets.Partition
	Record    *kafka.Record
	Why       *schemas.Rejection
	// again says that an earlier pass over the record may have accepted it.
	again bool
}

var errOversize = &schemas.Rejection{Cause: schemas.CauseLimit, Reason: "Record: larger than the limit of 1 MiB"}

// Decode turns a fetch into events. typeOf gives the type of plain JSON in a topic.
func Decode(chunks []kafka.Chunk, typeOf func(topic string) schemas.Type) *Batch {
	b := &Batch{chunks: chunks, Next: offsets.Map{}, oldest: math.MaxInt64, released: make(chan struct{})}
	sorter := sorters.Get()
	defer sorters.Put(sorter)
	for i := range chunks {
		chunk := &chunks[i]
		b.Next[chunk.Partition] = chunk.Next
		plain := typeOf(chunk.Topic)
		for j := range chunk.Records {
			b.add(sorter, &chunk.Partition, &chunk.Records[j], plain)
		}
	}
	b.room = inputRooms.Get()
	*b.room = sorter.moveTo((*b.room)[:0])
	b.Inputs = *b.room
	return b
}

var inputRooms = freelist.New[[]state.Input](2)

// Release gives up the memory of a batch that was handled whole. After an error a write may
// still be reading it.
func (b *Batch) Release() {
	kafka.Release(b.chunks)
	clear(*b.room)
	inputRooms.Put(b.room)
	b.Inputs, b.Rejected = nil, nil
	close(b.released)
}

func (b *Batch) add(to *sorter, p *offsets.Partition, r *kafka.Record, plain schemas.Type) {
	if r.Value == nil {
		b.Skipped++
		return
	}
	why := errOversize
	if !r.Cut {
		record, in := AsRecord(r, plain), state.Input{Partition: p, Offset: r.Offset}
		err := schemas.Decode(&record, &in.Event)
		if err == nil {
			if in.Event.Warning != "" {
				b.addWarning(p, r.Offset, in.Event.Warning)
			}
			to.add(&in)
			b.oldest = min(b.oldest, r.Time)
			return
		}
		why, _ = errors.AsType[*schemas.Rejection](err)
	}
	b.Rejected = append(b.Rejected, Rejected{Partition: *p, Record: r, Why: why})
}

// AsRecord returns a Kafka record as the decoder of events takes it.
func AsRecord(r *kafka.Record, plain schemas.Type) schemas.Record {
	return schemas.Record{Value: r.Value, Headers: r.Headers, Recorded: time.UnixMilli(r.Time), Type: plain}
}

// RecordOf finds the record that an input was decoded from.
func (b *Batch) RecordOf(in *state.Input) *kafka.Record {
	chunk := slices.IndexFunc(b.chunks, func(c kafka.Chunk) bool { return c.Partition == *in.Partition })
	records := b.chunks[chunk].Records
	i, _ := slices.BinarySearchFunc(records, in.Offset, func(r kafka.Record, offset int64) int { return cmp.Compare(r.Offset, offset) })
	return &records[i]
}

// refused describes inputs that their scan or change rejected.
func (b *Batch) refused(inputs []*state.Input) []Rejected {
	list := make([]Rejected, len(inputs))
	for i, in := range inputs {
		// Which severity is one too many depends on the order of arrival, which a rebuild may change.
		list[i] = Rejected{Partition: *in.Partition, Record: b.RecordOf(in), Why: in.Rejection, again: in.Rejection.Cause == schemas.CauseLimit}
	}
	return list
}

// sendDeadLetters writes those that an earlier pass is not known to have written.
func (s *session) sendDeadLetters(ctx context.Context, list []Rejected) error {
	list = slices.DeleteFunc(slices.Clone(list), func(r Rejected) bool { return !r.again && r.Record.Offset < s.deadLettered[r.Partition] })
	if len(list) == 0 {
		return nil
	}
	letters := make([]kafka.Message, len(list))
	for i, r := range list {
		letters[i] = deadletter.Make(s.Topics.DeadLetters, r.Partition, r.Record, r.Why)
	}
	if err := s.Writer.Write(ctx, letters); err != nil {
		return err
	}
	for _, r := range list {
		s.Metrics.DeadLetters.WithLabelValues(string(r.Why.Cause)).Inc()
	}
	return nil
}

var outcomeLabels = [...]string{state.Known: metrics.Known, state.Changed: metrics.Changed, state.Rejected: metrics.Rejected}

// count adds a batch that has been applied to the metrics.
func (b *Batch) count(m *metrics.Metrics) {
	m.BatchSize.Observe(float64(len(b.Inputs)))
	m.Events.WithLabelValues(metrics.UnknownType, metrics.Rejected).Add(float64(len(b.Rejected)))
	m.Events.WithLabelValues(metrics.UnknownType, metrics.Skipped).Add(float64(b.Skipped))
	// Events of one type come in runs, which spares a look-up for each.
	for rest := b.Inputs; len(rest) > 0; {
		var counts [len(outcomeLabels)]int
		t := rest[0].Event.Type
		for ; len(rest) > 0 && rest[0].Event.Type == t; rest = rest[1:] {
			counts[rest[0].Outcome]++
		}
		for outcome, n := range counts {
			if n > 0 {
				m.Events.WithLabelValues(string(t), outcomeLabels[outcome]).Add(float64(n))
			}
		}
	}
}
