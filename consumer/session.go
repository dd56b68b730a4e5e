package consumer

import (
	"context"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/state"
)

const (
	// A checkpoint advances idle shards and commits. It delays the events that meet it, so
	// it comes only every few ticks, and as soon as a whole tick has passed with no event.
	tickEvery          = 150 * time.Millisecond
	ticksPerCheckpoint = 6
	// drainFor is how long work in hand may take after a signal or a rebalance. What is
	// cut short then is done again by the next owner.
	drainFor = 5 * time.Second
)

// session is the loop over one assignment of partitions, from one recovery to the next error.
type session struct {
	*Topology
	cursor *state.Cursor
	cache  *state.Cache
	// applied is how far the loop has come.
	applied          offsets.Map
	letters          *letterWriter
	publisher        *publisher
	ticks, idleTicks int
}

// loop is the service's main loop. Fetching and decoding feed it, and publishing and
// committing run a step behind.
func (s *session) loop(ctx context.Context, batches <-chan *Batch, stop <-chan struct{}) (err error) {
	defer s.publisher.finish()
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	// The first checkpoint has every outbox read, so it comes before this loop has filled them.
	for err = s.tick(ctx); err == nil; {
		select {
		case b := <-batches:
			if err = s.process(ctx, b); err != nil {
				s.stuckAt.Store(&b.Next)
			}
		case <-ticker.C:
			err = s.tick(ctx)
		case <-stop:
			return s.checkpoint(ctx)
		case <-ctx.Done():
			return ctx.Err()
		}
		s.engine.health.step()
	}
	return err
}

// process applies one batch, and hands its scores to the publisher.
func (s *session) process(ctx context.Context, b *Batch) error {
	defer s.engine.watchdog.watch("apply a batch")()
	if err := s.letters.send(ctx, b.Rejected); err != nil {
		return err
	}
	result, err := s.Store.Apply(ctx, &state.Batch{
		InForce: s.InForce(), Inputs: b.Inputs, Sorted: true, Cursor: s.cursor, Cache: s.cache,
		Applied: s.countApplied,
		Reject: func(ctx context.Context, inputs []*state.Input) error {
			return s.letters.send(ctx, b.refused(inputs))
		},
	})
	if err != nil {
		return err
	}
	s.applied.Raise(b.Next)
	s.idleTicks = 0
	b.count(s.Metrics)
	s.engine.reportWarnings(b)
	b.Release()
	return s.publisher.hand(ctx, output{Result: result, oldest: b.oldest})
}

func (s *session) tick(ctx context.Context) error {
	s.ticks++
	s.idleTicks++
	if s.ticks%ticksPerCheckpoint != 1 && s.idleTicks != 2 {
		return nil
	}
	return s.checkpoint(ctx)
}

// checkpoint brings every shard to where the loop is, which shows any that has lost
// writes, and has the publisher commit those offsets once their scores are out.
func (s *session) checkpoint(ctx context.Context) error {
	defer s.engine.watchdog.watch("advance the positions in Redis")()
	result, err := s.Store.Advance(ctx, s.InForce(), s.cursor, s.applied)
	if err != nil {
		return err
	}
	return s.publisher.hand(ctx, output{Result: result, checkpoint: maps.Clone(s.applied)})
}

func (r *Recovery) newSession(generation *kafka.Generation, start offsets.Map) *session {
	// One instance runs the background tasks that are not tied to a partition.
	leads := slices.Contains(generation.Partitions, r.Inputs[0])
	letters := r.newLetterWriter(start)
	return &session{
		Topology: r.Topology, cursor: state.NewCursor(start), cache: state.NewCache(r.CacheBytes), applied: maps.Clone(start), letters: letters,
		publisher: r.newPublisher(generation, letters, r.Reached, leads),
	}
}

// runSession recovers, then runs the loop and its helpers until one fails or stop ends.
func (s *Topology) runSession(stop context.Context, generation *kafka.Generation) error {
	recovered := s.engine.watchdog.watch("check and load the state")
	r, err := s.Recover(stop, true)
	recovered()
	if err != nil {
		return backoff.UnlessDone(stop, err)
	}
	start, err := r.resume(stop, generation)
	if err != nil {
		return backoff.UnlessDone(stop, err)
	}
	session := r.newSession(generation, start)
	defer func() { session.letters.remember(session.applied) }()

	draining, release := backoff.Outlast(stop, drainFor)
	defer release()
	tasks, draining := errgroup.WithContext(draining)
	intake, stopIntake := context.WithCancel(draining)
	defer stopIntake()
	defer context.AfterFunc(stop, stopIntake)()
	batches := make(chan *Batch)
	tasks.Go(func() error { return backoff.UnlessDone(intake, s.fetch(intake, start, batches)) })
	tasks.Go(func() error { return session.loop(draining, batches, stop.Done()) })
	tasks.Go(func() error { return session.publisher.run(draining) })
	var audit *auditor
	background := []backgroundTask{{time.Second, s.setAsideDamaged}, {time.Second, session.letters.catchUp}}
	if session.publisher.leads {
		audit = s.newAuditor(r.Views, session.publisher)
		background = append(background, s.backgroundTasks(audit, session.publisher)...)
	}
	tasks.Go(func() error { return backoff.UnlessDone(intake, s.followScores(intake, audit)) })
	for _, task := range background {
		tasks.Go(func() error { return every(intake, task.interval, task.step) })
	}
	if err = tasks.Wait(); err != nil && stop.Err() != nil {
		s.Log.Info("stopped before all was published and committed; the next owner finishes it", zap.String("cause", err.Error()))
	}
	return backoff.UnlessDone(stop, err)
}
