package ops

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// ReplayRequest selects the records to apply again. Empty lists select everything.
type ReplayRequest struct {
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

// ReplayResult is the plan of a replay and, once executed, its counts.
type ReplayResult struct {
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

const maxRejectionsShown = 10

// replay applies a range of records again. It writes no dead letters: the service has
// written those of the input, or will when it gets there.
type replay struct {
	*command
	request  ReplayRequest
	from, to offsets.Map
	result   *ReplayResult
	progress Progress
	// done is how far the records are counted.
	done  offsets.Map
	cache *state.Cache
}

// Replay plans a replay and, if execute is set, carries it out. After an error the report
// holds the counts so far.
func Replay(ctx context.Context, e *consumer.Engine, request ReplayRequest, execute bool, progress Progress) (*ReplayResult, error) {
	s, err := open(ctx, e)
	if err != nil {
		return nil, err
	}
	r := &replay{command: s, cache: state.NewCache(e.CacheBytes), request: request, progress: progress, result: &ReplayResult{Ranges: []Range{}, Rejections: []string{}}}
	if err := r.plan(ctx); err != nil {
		return nil, err
	}
	if !execute {
		return r.result, nil
	}
	recovery, err := s.Recover(ctx, false)
	if err != nil {
		return nil, err
	}
	r.result.Executed, r.done = true, maps.Clone(r.from)
	if request.Archive != "" {
		return r.result, r.read(ctx, r.to, (&forwarder{replay: r, sent: map[uint64]bool{}}).forward)
	}
	if err := r.restore(ctx, recovery); err != nil {
		return r.result, err
	}
	if err := r.read(ctx, r.to, r.apply); err != nil {
		return r.result, err
	}
	_, err = s.drain(ctx)
	return r.result, err
}

func (r *replay) plan(ctx context.Context) error {
	partitions, err := r.partitions(ctx)
	if err != nil {
		return err
	}
	starts, ends, err := r.Kafka.Bounds(ctx, partitions)
	if err != nil {
		return err
	}
	r.from, r.to = offsets.Map{}, ends
	if !r.request.FromTime.IsZero() {
		if r.from, err = r.Kafka.OffsetsAt(ctx, r.request.FromTime, ends); err != nil {
			return err
		}
	}
	if !r.request.Until.IsZero() {
		if r.to, err = r.Kafka.OffsetsAt(ctx, r.request.Until, ends); err != nil {
			return err
		}
	}
	for _, p := range partitions {
		if r.from[p] = min(max(r.from[p], r.request.FromOffset, starts[p]), r.to[p]); r.from[p] < r.to[p] {
			r.result.Ranges = append(r.result.Ranges, Range{Topic: p.Topic, Partition: p.Index, From: r.from[p], To: r.to[p]})
		}
	}
	r.result.Planned = r.from.Behind(r.to)
	return nil
}

func (r *replay) partitions(ctx context.Context) ([]offsets.Partition, error) {
	partitions := slices.Clone(r.Inputs)
	if archive := r.request.Archive; archive != "" {
		layout, err := r.Kafka.Layout(ctx, []string{archive})
		if err != nil {
			return nil, err
		}
		if partitions = layout.Partitions(archive); len(partitions) == 0 {
			return nil, RequestError("--from-topic: there is no topic " + archive)
		}
	}
	partitions = slices.DeleteFunc(partitions, func(p offsets.Partition) bool {
		return !selects(r.request.Topics, p.Topic) || !selects(r.request.Partitions, p.Index)
	})
	for _, index := range r.request.Partitions {
		if !slices.ContainsFunc(partitions, func(p offsets.Partition) bool { return p.Index == index }) {
			return nil, RequestError(fmt.Sprintf("--partition: no chosen topic has a partition %d", index))
		}
	}
	return partitions, nil
}

func selects[T comparable](chosen []T, item T) bool {
	return len(chosen) == 0 || slices.Contains(chosen, item)
}

// restore lets a replay that covers what Redis has lost stand in for the rebuild, by moving
// the positions. It stops where the service had got to: beyond, dead letters are still owed.
func (r *replay) restore(ctx context.Context, recovery *consumer.Recovery) error {
	lowest, to := recovery.Views.Lowest(r.from.Partitions()), offsets.Map{}
	if recovery.Views.Held() == 0 || len(r.request.Keys) > 0 || lowest.Behind(r.from) > 0 {
		return nil
	}
	for p, end := range r.to {
		to[p] = min(end, recovery.Reached[p])
	}
	cursor := state.NewCursor(r.from)
	err := r.read(ctx, to, func(ctx context.Context, b *consumer.Batch) error {
		result, err := r.Store.Apply(ctx, &state.Batch{InForce: r.InForce(), Inputs: b.Inputs, Cursor: cursor, Cache: r.cache})
		if err != nil {
			return err
		}
		return r.Publish(ctx, result)
	})
	if err == nil {
		_, err = r.Store.Advance(ctx, r.InForce(), cursor, r.done)
	}
	return err
}

func (r *replay) read(ctx context.Context, to offsets.Map, handle func(context.Context, *consumer.Batch) error) error {
	return r.Kafka.Read(ctx, maps.Clone(r.done), to, func(chunks []kafka.Chunk) error {
		b, err := r.Decode(ctx, chunks, r.typeOf, registry.Patient)
		if err != nil {
			return err
		}
		all := len(perRecord(b.Inputs))
		b.Inputs = slices.DeleteFunc(b.Inputs, func(in *state.Input) bool { return !selects(r.request.Keys, in.Key()) })
		b.Skipped += all - len(perRecord(b.Inputs))
		if err := handle(ctx, b); err != nil {
			return err
		}
		r.count(b)
		b.Release()
		return nil
	})
}

func (r *replay) typeOf(topic string) schemas.Type {
	if r.request.Archive != "" {
		return r.request.Type
	}
	return r.Topics.Type(topic)
}

func (r *replay) apply(ctx context.Context, b *consumer.Batch) error {
	return r.persist(ctx, func() error {
		result, err := r.Store.Apply(ctx, &state.Batch{InForce: r.InForce(), Inputs: b.Inputs, Cache: r.cache})
		if err != nil {
			return err
		}
		return r.Publish(ctx, result)
	})
}

func (r *replay) count(b *consumer.Batch) {
	counts := r.result
	reject := func(p offsets.Partition, offset int64, why *schemas.Rejection) {
		if counts.Rejected++; len(counts.Rejections) < maxRejectionsShown {
			counts.Rejections = append(counts.Rejections, fmt.Sprintf("%s@%d: %s", p, offset, why.Reason))
		}
	}
	for _, bad := range b.Rejected {
		reject(bad.Partition, bad.Record.Offset, bad.Why)
	}
	events := perRecord(b.Inputs)
	for _, in := range events {
		switch in.Outcome {
		case state.Changed:
			counts.Changed++
		case state.Known:
			counts.Known++
		case state.Rejected:
			reject(*in.Partition, in.Offset, in.Rejection)
		}
	}
	counts.Skipped += int64(b.Skipped)
	counts.Read += int64(len(events) + len(b.Rejected) + b.Skipped)
	r.done.Raise(b.Next)
	r.progress("replaying", counts.Planned-r.done.Behind(r.to), counts.Planned)
}

// perRecord returns one input for each record. Of the two of an event that names a scan and a target,
// it takes one that changed something, or else one that was rejected.
func perRecord(inputs []*state.Input) []*state.Input {
	if !slices.ContainsFunc(inputs, func(in *state.Input) bool { return in.ToTarget }) {
		return inputs
	}
	type place struct {
		partition *offsets.Partition
		offset    int64
	}
	var chosen []*state.Input
	places := map[place]int{}
	for _, in := range inputs {
		switch i, twin := places[place{in.Partition, in.Offset}]; {
		case !twin:
			places[place{in.Partition, in.Offset}], chosen = len(chosen), append(chosen, in)
		case in.Outcome == state.Changed || chosen[i].Outcome == state.Known:
			chosen[i] = in
		}
	}
	return chosen
}
