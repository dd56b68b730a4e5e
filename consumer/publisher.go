package consumer

import (
	"cmp"
	"context"
	"errors"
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
	letters    *letterWriter
	leads      bool
	outputs    chan output
	// wanted are shards in which a background task has left marks, and abandoned those in which one has seen old marks.
	wanted, abandoned atomic.Uint32

	// written is for the auditor, if the session has one.
	written digests

	pending map[schemas.Key]state.Score
	marks   []state.Mark
	oldest  []int64
	// pendingShards are those whose outbox may hold scores that the offsets have caused. At first
	// that is all of them, for the owner before may have died.
	pendingShards state.Set
	// withheld are those with scores whose topic is missing. They stay so, since a new topic ends the session.
	withheld            state.Set
	checkpoint, reached offsets.Map
	committed           kafka.Commits
	lastCommit          time.Time
}

func (s *Topology) newPublisher(generation *kafka.Generation, letters *letterWriter, reached offsets.Map, leads bool) *publisher {
	return &publisher{
		Topology: s, generation: generation, letters: letters, leads: leads, outputs: make(chan output, 1),
		pending: map[schemas.Key]state.Score{}, pendingShards: state.AllShards, reached: reached,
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
	defer p.engine.watchdog.watch("publish scores and commit")()
	p.take(out)
	err := p.flush(ctx, state.Result{})
	for err == nil && p.checkpoint != nil {
		err = p.commit(ctx)
	}
	return err
}

func (p *publisher) take(out output) {
	p.add(out.Result)
	p.pendingShards |= out.Held | out.Pending
	if len(out.Scores) > 0 {
		p.oldest = append(p.oldest, out.oldest)
	}
	if out.checkpoint != nil {
		p.checkpoint = out.checkpoint
	}
}

func (p *publisher) add(r state.Result) {
	p.marks = append(p.marks, r.Marks...)
	for _, score := range r.Scores {
		if score.Revision >= p.pending[score.Key].Revision {
			p.pending[score.Key] = score
		}
	}
}

// flush publishes the newest of what was taken, what is waiting, and some scores read from
// the outbox. Taking what is waiting keeps an older revision from following a newer one.
func (p *publisher) flush(ctx context.Context, found state.Result) error {
	for range cap(p.outputs) + 1 {
		select {
		case out := <-p.outputs:
			p.take(out)
		default:
		}
	}
	p.add(found)
	scores := slices.AppendSeq(make([]state.Score, 0, len(p.pending)), maps.Values(p.pending))
	if p.leads {
		slices.SortFunc(scores, func(a, b state.Score) int { return cmp.Compare(a.Revision, b.Revision) })
		p.written.add(scores)
	}
	withheld, err := p.publishOrWithhold(ctx, state.Result{Scores: scores, Marks: p.marks})
	if p.withheld |= withheld; err != nil {
		return err
	}
	for _, millis := range p.oldest {
		p.Metrics.Latency.Observe(max(0, time.Since(time.UnixMilli(millis)).Seconds()))
	}
	clear(p.pending)
	p.oldest, p.marks = p.oldest[:0], p.marks[:0]
	p.engine.health.step()
	return nil
}

// commit is the only place where offsets move forwards. It first empties the outboxes of
// the pending shards, and does not commit while one of them is held.
func (p *publisher) commit(ctx context.Context) error {
	checkpoint, pending := p.checkpoint, p.pendingShards
	p.checkpoint, p.pendingShards = nil, 0
	yield := func(found state.Result) error { return p.flush(ctx, found) }
	held, err := p.Store.Unpublished(ctx, pending|state.Set(p.wanted.Swap(0)), 0, yield)
	if err != nil {
		return err
	}
	held |= p.withheld
	commits := kafka.Commits{Scored: checkpoint, Reached: p.reached, Paused: p.pausedPartitions()}
	commits.DeadLettered, commits.Refusal = p.letters.progress(checkpoint)
	due := !maps.Equal(checkpoint, p.committed.Scored) || !maps.Equal(commits.DeadLettered, p.committed.DeadLettered) || time.Since(p.lastCommit) >= recommitAfter
	if p.pendingShards |= held &^ p.withheld; held == 0 && len(checkpoint) > 0 && due {
		if err := p.generation.Commit(ctx, commits); err != nil {
			return err
		}
		p.committed, p.lastCommit = commits, time.Now()
	}
	if held == 0 {
		p.Metrics.LastCommit.SetToCurrentTime()
	}
	// A checkpoint that merely came before the failing batch's next attempt proves nothing.
	if stuck := p.stuckAt.Load(); stuck == nil || held != 0 || checkpoint.Behind(stuck.Only(checkpoint.Partitions())) == 0 {
		p.engine.health.works(loopPart)
	}
	if p.withheld == 0 {
		_, err = p.Store.Unpublished(ctx, state.Set(p.abandoned.Swap(0)), abandonedAfter, yield)
	}
	return err
}

// findAbandoned runs beside the publisher, whose scores would otherwise wait for a look at every shard.
func (p *publisher) findAbandoned(ctx context.Context) error {
	for n := range state.Shards {
		if state.Set(p.abandoned.Load()).Has(n) {
			continue
		}
		_, err := p.Store.Unpublished(ctx, 1<<n, abandonedAfter, func(state.Result) error { return errEnough })
		if errors.Is(err, errEnough) {
			p.abandoned.Or(1 << n)
		} else if err != nil {
			return err
		}
	}
	return nil
}
