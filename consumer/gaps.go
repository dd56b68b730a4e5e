package consumer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

const secondLookAfter = 2 * time.Second

// gapError says that records which the state needs are gone.
type gapError struct{ what, remedy string }

func (g gapError) Error() string {
	return fmt.Sprintf("%s, so scores would be wrong: %s, or start with --accept-gap to go on without those records", g.what, g.remedy)
}

// gap stops the service, unless the operator has accepted that records of some shards are gone.
func (r *Recovery) gap(shards state.Set, what, remedy string) error {
	if r.AcceptGap {
		r.lacking |= shards
		r.Log.Warn("going on because of --accept-gap; scores that may lack events are marked incomplete", zap.String("gap", what))
		return nil
	}
	return backoff.Permanent(gapError{what, remedy})
}

// findGone deals with positions in partitions that are no longer what they were.
func (r *Recovery) findGone(plan *state.Plan, service bool) error {
	stored, held := maps.Clone(r.commits.Reached), offsets.Map{}
	for n := range r.Views {
		stored.Raise(r.Views[n].Positions)
		held.Raise(r.Views[n].Hold)
	}
	known := slices.Concat(r.Inputs, r.Outputs)
	for p := range stored {
		// Brokers learn of added partitions one after another.
		if first := (offsets.Partition{Topic: p.Topic, TopicID: p.TopicID}); slices.Contains(known, first) && !slices.Contains(known, p) {
			return errTopicsChanged
		}
	}
	for p := range held {
		if _, input := r.Ends[p]; !input && service {
			plan.Forget = append(plan.Forget, p) // Nobody would ever release it.
		}
	}
	for _, p := range stored.Partitions() {
		var err error
		switch end, input := r.Ends[p]; {
		case input && stored[p] > end:
			err = r.gap(state.AllShards, fmt.Sprintf("%s ends at offset %d, before offset %d that was already read: Kafka has lost records", p, end, stored[p]), "restore the topic")
			delete(r.commits.Reached, p)
			plan.Lost = state.AllShards
		case !input && slices.Contains(r.Topics.Inputs(), p.Topic):
			err = r.gap(state.AllShards, fmt.Sprintf("topic %s was deleted and created again, and records that were not yet read may have gone with it", p.Topic), "backfill into a new --namespace")
		case !slices.Contains(r.Outputs, p) && slices.Contains(r.Topics.Outputs(), p.Topic):
			r.scoresGone = true
		default:
			continue
		}
		if err != nil {
			return err
		}
		plan.Forget = append(plan.Forget, p)
	}
	return nil
}

// findFloor lets a partition start at its oldest record, if that skips nothing that the state needs.
func (r *Recovery) findFloor(plan *state.Plan, p offsets.Partition, rebuilding bool) error {
	start := r.starts[p]
	plan.Floor[p] = start
	needed, begun, short := start, r.restoring != 0, state.Set(0)
	for n := range r.Views {
		position, stored := r.Views[n].Positions[p]
		if begun = begun || stored; (stored || rebuilding) && position < start && !r.restoring.Has(n) {
			needed, short = min(needed, position), short|1<<n
		}
	}
	if needed < start {
		return r.gap(short, fmt.Sprintf("the records of %s from offset %d to %d have expired before Redis or a snapshot had them", p, needed, start), "restore Redis from a backup that is recent enough")
	}
	if !begun && start > 0 {
		r.Log.Warn("starting at the oldest record that is left; scores will lack the events before it", zap.Stringer("partition", p), zap.Int64("offset", start))
	}
	return nil
}

func (r *Recovery) refuseCompacted(ctx context.Context) error {
	compacted, err := r.CompactedInputs(ctx)
	if err != nil {
		return err
	}
	for p, position := range r.Views.Lowest(r.Inputs) {
		if slices.Contains(compacted, p.Topic) && position < r.Ends[p] {
			return r.gap(state.AllShards, fmt.Sprintf("lost state must be rebuilt from topic %s, which is compacted and may have dropped events", p.Topic), "restore Redis from a backup")
		}
	}
	return nil
}

// markIncomplete flags the scores of the shards that went on without some records, once they have caught up.
func (s *Topology) markIncomplete(ctx context.Context, views *state.Views) error {
	shards := views.HeldFor(state.MarkIncomplete)
	for n := range views {
		if len(views[n].Hold) > 0 {
			shards &^= 1 << n
		}
	}
	if shards == 0 {
		return nil
	}
	starts, ends, err := s.Kafka.Bounds(ctx, s.Outputs)
	if err != nil {
		return err
	}
	published := map[schemas.Key]bool{}
	err = s.Kafka.Read(ctx, starts, ends, func(chunks []kafka.Chunk) error {
		for i := range chunks {
			for _, score := range s.ScoresIn(&chunks[i], feed.ParseUnchecked) {
				if shards.Has(state.ShardOf(score.Key)) {
					published[score.Key] = true
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.Store.InSteps(ctx, func(steps *state.Cursor) error {
		if err := s.Store.MarkIncomplete(ctx, s.InForce(), shards, steps, slices.Collect(maps.Keys(published))); err != nil {
			return err
		}
		return s.finish(ctx, shards, steps, state.MarkIncomplete)
	})
}

// finish ends a task in some shards.
func (s *Topology) finish(ctx context.Context, shards state.Set, steps *state.Cursor, task string) (err error) {
	for n := 0; n < state.Shards && err == nil; n++ {
		if shards.Has(n) {
			err = s.Store.Finish(ctx, s.InForce(), n, steps, state.Task{Name: task}, nil)
		}
	}
	return err
}
