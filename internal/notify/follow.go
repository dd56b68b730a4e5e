package notify

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/kafka/snapshots"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
)

const (
	checkEvery = 2 * time.Second
	// maxChanged bounds the keys that wait for a look. Beyond it, all keys are looked at.
	maxChanged = 100_000
)

var errTopicsChanged = errors.New("the topics have changed")

// source is the service's topics, once they have been read far enough to tell whether Redis is behind them.
type source struct {
	*consumer.Topology
	// backup is nil if there is no state topic, or this user may not read it.
	backup *snapshots.Told
}

// follower reads the score topics, only to learn which keys to look at. The scores themselves come
// from Redis, so nothing that is replayed, republished or late on a topic can pass for news.
type follower struct {
	*Notifier
	mu       sync.Mutex
	position offsets.Map
}

// run returns an error only for what will last until a person acts.
func (f *follower) run(ctx context.Context) error {
	for failures := 0; ; failures++ {
		err := f.follow(ctx)
		if ctx.Err() != nil || backoff.IsPermanent(err) {
			return backoff.UnlessDone(ctx, err)
		}
		if f.source.Swap(nil) != nil {
			failures = 0
		}
		if !errors.Is(err, errTopicsChanged) {
			f.health.report(followPart, err)
		}
		_ = backoff.Pause(ctx, failures)
	}
}

func (f *follower) follow(ctx context.Context) error {
	s, err := f.open(ctx)
	if err != nil {
		return err
	}
	f.source.Store(s)
	f.health.report(followPart, nil)
	tasks, ctx := errgroup.WithContext(ctx)
	from := maps.Clone(f.position)
	tasks.Go(func() error {
		return s.Kafka.Follow(ctx, from, func(chunks []kafka.Chunk) error {
			f.note(s, chunks)
			return backoff.Sleep(ctx, stepEvery/4)
		})
	})
	tasks.Go(func() (err error) {
		for err == nil {
			if err = backoff.Sleep(ctx, checkEvery); err == nil {
				err = f.check(ctx, s)
			}
		}
		return err
	})
	return tasks.Wait()
}

func (f *follower) open(ctx context.Context) (*source, error) {
	topology, err := ops.OpenToFollow(ctx, f.engine)
	if err != nil {
		return nil, err
	}
	if err := f.config.CheckRules(topology.InForce().Rules); err != nil && f.position == nil {
		return nil, backoff.Permanent(err)
	}
	s := &source{Topology: topology}
	if topic, err := s.ReadSnapshots(ctx); err != nil {
		return nil, err
	} else if topic != nil {
		s.backup = topic.Told(f.config.name)
	}
	starts, ends, err := s.Kafka.Bounds(ctx, s.Outputs)
	if err != nil {
		return nil, err
	}
	if f.position == nil {
		f.position = ends // What lies before is covered by the sweep with which every term begins.
	}
	f.position = f.position.Only(s.Outputs)
	for p, at := range f.position {
		if f.position[p] = min(max(at, starts[p]), ends[p]); f.position[p] != at {
			f.missed.Store(true)
		}
	}
	return s, nil
}

// check notices new partitions and topics, and new rules.
func (f *follower) check(ctx context.Context, s *source) error {
	layout, err := s.Kafka.Layout(ctx, s.Topics.All())
	if err != nil {
		return err
	}
	if !slices.Equal(layout.Partitions(s.Topics.Outputs()...), s.Outputs) || s.HasTopic(s.Topics.Snapshots) == slices.Contains(layout.Missing, s.Topics.Snapshots) {
		return errTopicsChanged
	}
	if err := s.Control.Refresh(ctx); err != nil {
		return err
	}
	f.health.report(rulesPart, f.config.CheckRules(s.InForce().Rules))
	return nil
}

func (f *follower) note(s *source, chunks []kafka.Chunk) {
	f.mu.Lock()
	defer f.mu.Unlock()
	defer kafka.Release(chunks)
	for i := range chunks {
		for _, score := range s.ScoresIn(&chunks[i], feed.ParseUnchecked) {
			switch {
			case !f.config.covers(score.Key):
			case f.changed.len() >= maxChanged:
				f.missed.Store(true)
			default:
				f.noteRecovery(score)
				f.changed.add(score.Key)
			}
		}
		f.position[chunks[i].Partition] = chunks[i].Next
	}
}

// noteRecovery remembers a score that interrupts an alert's wait, in case it is gone by the next look.
func (f *follower) noteRecovery(score feed.Score) {
	for _, a := range f.config.alerts {
		if a.wait == 0 || !a.covers(score.Key) {
			continue
		}
		if v := a.judge(read(score.Key, score.Data)); v == better || v == good {
			f.recoveries.Store(subject{owner: a.name, key: score.Key}, score.Revision)
		}
	}
}

// covers reports whether any alert or write-back is about a key.
func (c *Config) covers(key schemas.Key) bool {
	return slices.ContainsFunc(c.alerts, func(a *alert) bool { return a.covers(key) }) ||
		(key.Kind == schemas.Change && slices.ContainsFunc(c.writeBacks, func(w *writeBack) bool { return w.covers(key.ID) }))
}
