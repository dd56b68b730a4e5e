package consumer

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// abandonedAfter is the age at which a mark in the outbox is taken to be a dead process's.
// Being wrong costs one duplicate.
const abandonedAfter = 2 * time.Second

// recommitAfter is how soon unchanged offsets are committed again, as a commit that timed
// out can land late and take them back.
const recommitAfter = 3 * time.Second

// output is what the loop hands to the publisher.
type output struct {
	state.Result
	// oldest is the earliest timestamp, in milliseconds, of the records behind the scores.
	oldest int64
	// checkpoint, if set, may be committed once all earlier scores are out.
	checkpoint offsets.Map
}

// publisher is the one goroutine of a session that writes scores and commits offsets.
type publisher struct {
	*Topology
	generation *kafka.Generation
	leads      bool
	outputs    chan output
	// wanted are shards in which a background task has left marks.
	wanted atomic.Uint32

	pending map[schemas.Key]state.Score
	oldest  []int64
	// pendingShards are those whose outbox may hold scores that the offsets have caused. At first
	// that is all of them, for the owner before may have died.
	pendingShards                  state.Set
	checkpoint, committed, reached offsets.Map
	lastCommit, lastSearch         time.Time
}

func (s *Topology) newPublisher(generation *kafka.Generation, reached offsets.Map, leads bool) *publisher {
	return &publisher{
		Topology: s, generation: generation, leads: leads, outputs: make(chan output, 1),
		pending: map[schemas.Key]state.Score{}, pendingShards: state.AllShards, reached: reached, lastSearch: time.Now(),
	}
}

func (p *publisher) hand(ctx context.Context, out output) error {
	select {
	case p.outputs <- out:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *publisher) finish() { close(p.outputs) }

func (p *publisher) want(shards state.Set) { p.wanted.Or(uint32(shards)) }

func (p *publisher) run(ctx context.Context) error {
	for out := range p.outputs {
		if err := p.step(ctx, out); err != nil {
			return err
		}
	}
	return nil
}

func (p *publisher) step(ctx context.Context, out output) error {
	p.take(out)
	err := p.flush(ctx, nil)
	for err == nil && p.checkpoint != nil {
		err = p.commit(ctx)
	}
	return err
}

func (p *publisher) take(out output) {
	p.add(out.Scores)
	p.pendingShards |= out.Held
	if len(out.Scores) > 0 {
		p.oldest = append(p.oldest, out.oldest)
	}
	if out.checkpoint != nil {
		p.checkpoint = out.checkpoint
	}
}

func (p *publisher) add(scores []state.Score) {
	for _, score := range scores {
		if score.Revision >= p.pending[score.Key].Revision {
			p.pending[score.Key] = score
		}
	}
}

// flush publishes the newest of what was taken, what is waiting, and some scores read from
// the outbox. Taking what is waiting keeps an older revision from following a newer one.
func (p *publisher) flush(ctx context.Context, found []state.Score) error {
	for range cap(p.outputs) + 1 {
		select {
		case out := <-p.outputs:
			p.take(out)
		default:
		}
	}
	p.add(found)
	if err := p.Publish(ctx, slices.Collect(maps.Values(p.pending))); err != nil {
		return err
	}
	for _, millis := range p.oldest {
		p.Metrics.Latency.Observe(max(0, time.Since(time.UnixMilli(millis)).Seconds()))
	}
	clear(p.pending)
	p.oldest = p.oldest[:0]
	p.engine.health.step()
	return nil
}

// commit is the only place where offsets move forwards. It first empties the outboxes of
// the pending shards, and does not commit while one of them is held.
func (p *publisher) commit(ctx context.Context) error {
	checkpoint, pending := p.checkpoint, p.pendingShards
	p.checkpoint, p.pendingShards = nil, 0
	yield := func(scores []state.Score) error { return p.flush(ctx, scores) }
	held, err := p.Store.Unpublished(ctx, pending|state.Set(p.wanted.Swap(0)), 0, yield)
	if err != nil {
		return err
	}
	due := !maps.Equal(checkpoint, p.committed) || time.Since(p.lastCommit) >= recommitAfter
	if p.pendingShards |= held; held == 0 && len(checkpoint) > 0 && due {
		if err := p.generation.Commit(ctx, kafka.Commits{Offsets: checkpoint, Reached: p.reached}); err != nil {
			return err
		}
		p.committed, p.lastCommit = checkpoint, time.Now()
	}
	if held == 0 {
		p.Metrics.LastCommit.SetToCurrentTime()
	}
	// A checkpoint that merely came before the failing batch's next attempt proves nothing.
	if stuck := p.stuckAt.Load(); stuck == nil || held != 0 || checkpoint.Behind(stuck.Only(checkpoint.Partitions())) == 0 {
		p.engine.health.works(loopPart)
	}
	if p.leads && time.Since(p.lastSearch) >= abandonedAfter {
		p.lastSearch = time.Now()
		_, err = p.Store.Unpublished(ctx, state.AllShards, abandonedAfter, yield)
	}
	return err
}

// Publish writes scores to their topics, then clears their marks.
func (s *Topology) Publish(ctx context.Context, scores []state.Score) error {
	if len(scores) == 0 {
		return nil
	}
	if err := s.WriteScores(ctx, scores); err != nil {
		return err
	}
	return s.Store.Published(ctx, scores)
}

// WriteScores writes scores to their topics, and leaves the outbox as it is.
func (s *Topology) WriteScores(ctx context.Context, scores []state.Score) error {
	messages := make([]kafka.Message, len(scores))
	var changes, unweighted int
	for i := range scores {
		score, m := &scores[i], &messages[i]
		m.Topic, m.Key = s.Topics.Output(score.Key.Kind), []byte(score.Key.String())
		if score.Data != nil {
			m.Value, m.Headers = schemas.EncodeScore(score.Key, score.Data, score.Revision, s.Binary)
		}
		if score.Key.Kind == schemas.Change {
			changes++
		} else if score.Unweighted {
			unweighted++
		}
	}
	if err := s.Writer.Write(ctx, messages); err != nil {
		return err
	}
	s.Metrics.Published.WithLabelValues(string(schemas.Change)).Add(float64(changes))
	s.Metrics.Published.WithLabelValues(string(schemas.Scan)).Add(float64(len(scores) - changes))
	s.Metrics.Unweighted.Add(float64(unweighted))
	return nil
}
