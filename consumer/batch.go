package consumer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/scorestream/scorestream/internal/base/freelist"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// Batch is one fetch, decoded.
type Batch struct {
	chunks []kafka.Chunk
	// Inputs are sorted by shard.
	Inputs []*state.Input
	Next   offsets.Map
	decoded
	decoders []*decoder
	// released is closed by Release.
	released chan struct{}
}

// decoded is what some records give besides their inputs.
type decoded struct {
	Rejected []Rejected
	// Skipped counts the records with a null value, and those of deleted rows.
	Skipped  int
	warnings []warning
	// delays holds the first delayed record of each run. While there is one, the batch must not be applied.
	delays []delay
	// oldest is the earliest timestamp of a record, in milliseconds.
	oldest int64
}

// decoder decodes one stretch of a fetch.
type decoder struct {
	decoded
	sorter
}

// Rejected is a record that is bound for the dead-letter topic.
type Rejected struct {
	Partition offsets.Partition
	Record    *kafka.Record
	Why       *schemas.Rejection
}

var errOversize = &schemas.Rejection{Cause: schemas.CauseLimit, Reason: "record: larger than the limit of 1 MiB"}

const (
	maxDecoders = 4
	// minStretch is how many records make another goroutine worth its start.
	minStretch = 2000
)

var decoders = freelist.New[decoder](2 * maxDecoders)

func decode(ctx context.Context, chunks []kafka.Chunk, typeOf func(topic string) schemas.Type, framed *registry.Pass) *Batch {
	b := &Batch{chunks: chunks, Next: offsets.Map{}, decoded: decoded{oldest: math.MaxInt64}, released: make(chan struct{})}
	records := 0
	for i := range chunks {
		b.Next[chunks[i].Partition] = chunks[i].Next
		records += len(chunks[i].Records)
	}
	b.decoders = make([]*decoder, min(records/minStretch+1, runtime.GOMAXPROCS(0), maxDecoders))
	var others sync.WaitGroup
	for i := len(b.decoders) - 1; i >= 0; i-- {
		d, from, to := decoders.Get(), records*i/len(b.decoders), records*(i+1)/len(b.decoders)
		if b.decoders[i] = d; i > 0 {
			others.Go(func() { d.decode(ctx, chunks, from, to, typeOf, framed) })
		} else {
			d.decode(ctx, chunks, from, to, typeOf, framed)
		}
	}
	others.Wait()
	b.Inputs = make([]*state.Input, 0, records)
	for n := range state.Shards {
		for _, d := range b.decoders {
			b.Inputs = d.appendShard(b.Inputs, n)
		}
	}
	for _, d := range b.decoders {
		b.Rejected, b.warnings = append(b.Rejected, d.Rejected...), append(b.warnings, d.warnings...)
		b.Skipped, b.oldest, b.delays = b.Skipped+d.Skipped, min(b.oldest, d.oldest), append(b.delays, d.delays...)
	}
	return b
}

// Release gives up the memory of a batch that was handled whole. After an error a write may
// still be reading it.
func (b *Batch) Release() {
	kafka.Release(b.chunks)
	for _, d := range b.decoders {
		d.reset()
		decoders.Put(d)
	}
	b.Inputs, b.Rejected, b.decoders = nil, nil, nil
	close(b.released)
}

// decode takes the records from one place in a fetch up to another.
func (d *decoder) decode(ctx context.Context, chunks []kafka.Chunk, from, to int, typeOf func(topic string) schemas.Type, framed *registry.Pass) {
	d.decoded = decoded{oldest: math.MaxInt64}
	var in state.Input
	for i := range chunks {
		chunk := &chunks[i]
		plain, delays := typeOf(chunk.Topic), len(d.delays)
		for j := max(from, 0); j < min(to, len(chunk.Records)) && len(d.delays) == delays; j++ {
			in.Partition, in.Offset = &chunk.Partition, chunk.Records[j].Offset
			d.record(ctx, &in, &chunk.Records[j], plain, framed)
		}
		from, to = from-len(chunk.Records), to-len(chunk.Records)
	}
}

func (d *decoder) record(ctx context.Context, in *state.Input, r *kafka.Record, plain schemas.Type, framed *registry.Pass) {
	if r.Value == nil {
		d.Skipped++
		return
	}
	why := errOversize
	if !r.Cut {
		record := AsRecord(r, plain)
		err := schemas.Decode(&record, &in.Event)
		if err != nil {
			err = framed.Decode(ctx, &record, &in.Event, err)
		}
		if err == nil {
			if in.Event.Warning != "" {
				d.addWarning(in.Partition, r.Offset, in.Event.Warning)
			}
			if d.add(in); in.Event.TargetID != "" && in.Event.ID != "" {
				in.ToTarget = true
				d.add(in)
				in.ToTarget = false
			}
			d.oldest = min(d.oldest, r.Time)
			return
		}
		if why, _ = errors.AsType[*schemas.Rejection](err); why == nil {
			d.delays = append(d.delays, newDelay(*in.Partition, r.Offset, record, err))
			return
		}
		if why.Cause == schemas.CauseDeletedRow {
			d.Skipped++
			return
		}
	}
	d.Rejected = append(d.Rejected, Rejected{Partition: *in.Partition, Record: r, Why: why})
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

// refused describes inputs that their entity rejected.
func (b *Batch) refused(inputs []*state.Input) []Rejected {
	list := make([]Rejected, len(inputs))
	for i, in := range inputs {
		list[i] = Rejected{Partition: *in.Partition, Record: b.RecordOf(in), Why: in.Rejection}
	}
	return list
}

var outcomeLabels = [...]string{state.Known: metrics.Known, state.Changed: metrics.Changed, state.Rejected: metrics.Rejected}

// count adds a batch that has been applied to the metrics, short of its inputs.
func (b *Batch) count(m *metrics.Metrics) {
	m.BatchSize.Observe(float64(len(b.Inputs)))
	m.Events.WithLabelValues(metrics.UnknownType, metrics.Rejected).Add(float64(len(b.Rejected)))
	m.Events.WithLabelValues(metrics.UnknownType, metrics.Skipped).Add(float64(b.Skipped))
}

// countApplied counts inputs while they are still in the processor's cache.
func (s *session) countApplied(inputs []*state.Input) {
	// Events of one type come in runs, which spares a look-up for each.
	for len(inputs) > 0 {
		var counts [len(outcomeLabels)]int
		t := inputs[0].Event.Type
		for ; len(inputs) > 0 && inputs[0].Event.Type == t; inputs = inputs[1:] {
			if !inputs[0].ToTarget {
				counts[inputs[0].Outcome]++
			}
		}
		for outcome, n := range counts {
			if n > 0 {
				s.Metrics.Events.WithLabelValues(string(t), outcomeLabels[outcome]).Add(float64(n))
			}
		}
	}
}
