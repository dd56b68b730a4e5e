package consumer

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/offsets"
	"github.com/scorestream/scorestream/internal/report"
	"github.com/scorestream/scorestream/internal/setup"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

const maxRejectionsShown = 10

// replay applies a range of records again. It writes no dead letters: the service has
// written those of the input, or will when it gets there.
type replay struct {
	*site
	request  setup.Replay
	from, to offsets.Map
	report   *report.Replay
	progress setup.Progress
	// done is how far the records are counted.
	done offsets.Map
}

// Replay plans a replay and, if execute is set, carries it out. After an error the report
// holds the counts so far.
func (e *Engine) Replay(ctx context.Context, request setup.Replay, execute bool, progress setup.Progress) (*report.Replay, error) {
	s, err := e.openForCommand(ctx)
	if err != nil {
		return nil, err
	}
	r := &replay{site: s, request: request, progress: progress, report: &report.Replay{Ranges: []report.Range{}, Rejections: []string{}}}
	if err := r.plan(ctx); err != nil {
		return nil, err
	}
	if !execute {
		return r.report, nil
	}
	recovery, err := s.recover(ctx, false)
	if err != nil {
		return nil, err
	}
	r.report.Executed, r.done = true, maps.Clone(r.from)
	if request.Archive != "" {
		return r.report, r.read(ctx, r.to, (&forwarder{replay: r, sent: map[uint64]bool{}}).forward)
	}
	if err := r.restore(ctx, recovery); err != nil {
		return r.report, err
	}
	if err := r.read(ctx, r.to, r.apply); err != nil {
		return r.report, err
	}
	_, err = s.drain(ctx)
	return r.report, err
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
			r.report.Ranges = append(r.report.Ranges, report.Range{Topic: p.Topic, Partition: p.Index, From: r.from[p], To: r.to[p]})
		}
	}
	r.report.Planned = r.from.Behind(r.to)
	return nil
}

func (r *replay) partitions(ctx context.Context) ([]offsets.Partition, error) {
	partitions := slices.Clone(r.inputs)
	if archive := r.request.Archive; archive != "" {
		layout, err := r.Kafka.Layout(ctx, []string{archive})
		if err != nil {
			return nil, err
		}
		if partitions = layout.Partitions(archive); len(partitions) == 0 {
			return nil, fmt.Errorf("--from-topic: there is no topic %s", archive)
		}
	}
	partitions = slices.DeleteFunc(partitions, func(p offsets.Partition) bool {
		return !selects(r.request.Topics, p.Topic) || !selects(r.request.Partitions, p.Index)
	})
	for _, index := range r.request.Partitions {
		if !slices.ContainsFunc(partitions, func(p offsets.Partition) bool { return p.Index == index }) {
			return nil, fmt.Errorf("--partition: no chosen topic has a partition %d", index)
		}
	}
	return partitions, nil
}

func selects[T comparable](chosen []T, item T) bool {
	return len(chosen) == 0 || slices.Contains(chosen, item)
}

// restore lets a replay that covers what Redis has lost stand in for the rebuild, by moving
// the positions. It stops where the service had got to: beyond, dead letters are still owed.
func (r *replay) restore(ctx context.Context, recovery *recovery) error {
	lowest, to := recovery.views.Lowest(r.from.Partitions()), offsets.Map{}
	if recovery.views.Held() == 0 || len(r.request.Keys) > 0 || lowest.Behind(r.from) > 0 {
		return nil
	}
	for p, end := range r.to {
		to[p] = min(end, recovery.reached[p])
	}
	cursor := state.NewCursor(r.from)
	err := r.read(ctx, to, func(ctx context.Context, b *batch) error {
		result, err := r.Store.Apply(ctx, &state.Batch{Terms: r.terms(), Inputs: b.inputs, Cursor: cursor, Next: b.next})
		if err != nil {
			return err
		}
		return r.publish(ctx, result.Scores)
	})
	if err == nil {
		_, err = r.Store.Advance(ctx, r.terms(), cursor, r.done)
	}
	return err
}

func (r *replay) read(ctx context.Context, to offsets.Map, handle func(context.Context, *batch) error) error {
	return r.Kafka.Read(ctx, maps.Clone(r.done), to, func(chunks []kafka.Chunk) error {
		b := decode(chunks, r.typeOf)
		all := len(b.inputs)
		b.inputs = slices.DeleteFunc(b.inputs, func(in state.Input) bool { return !selects(r.request.Keys, in.Event.Key()) })
		b.skipped += all - len(b.inputs)
		if err := handle(ctx, b); err != nil {
			return err
		}
		r.count(b)
		b.release()
		return nil
	})
}

func (r *replay) typeOf(topic string) schemas.Type {
	if r.request.Archive != "" {
		return r.request.Type
	}
	return r.Topics.Type(topic)
}

func (r *replay) apply(ctx context.Context, b *batch) error {
	return r.persist(ctx, func() error {
		result, err := r.Store.Apply(ctx, &state.Batch{Terms: r.terms(), Inputs: b.inputs})
		if err != nil {
			return err
		}
		return r.publish(ctx, result.Scores)
	})
}

func (r *replay) count(b *batch) {
	counts := r.report
	reject := func(p offsets.Partition, offset int64, why *schemas.Rejection) {
		if counts.Rejected++; len(counts.Rejections) < maxRejectionsShown {
			counts.Rejections = append(counts.Rejections, fmt.Sprintf("%s@%d: %s", p, offset, why.Reason))
		}
	}
	for _, bad := range b.rejected {
		reject(bad.partition, bad.record.Offset, bad.why)
	}
	for i := range b.inputs {
		switch in := &b.inputs[i]; in.Outcome {
		case state.Changed:
			counts.Changed++
		case state.Known:
			counts.Known++
		case state.Rejected:
			reject(*in.Partition, in.Offset, in.Rejection)
		}
	}
	counts.Skipped += int64(b.skipped)
	counts.Read += int64(len(b.inputs) + len(b.rejected) + b.skipped)
	r.done.Raise(b.next)
	r.progress("replaying", counts.Planned-r.done.Behind(r.to), counts.Planned)
}
