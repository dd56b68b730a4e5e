package consumer

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/snapshots"
	"github.com/scorestream/scorestream/state"
)

const (
	// bytesPerRecord is about how much of a snapshot is loaded in the time that a record is replayed.
	bytesPerRecord = 200
	// loadsAtOnce overlaps one shard's merging with another's wait for Kafka and Redis.
	loadsAtOnce = 3
	// loadBytes is how much of a snapshot is merged at a time.
	loadBytes = 2 << 20
)

func (s *Topology) snapshotTopic() *snapshots.Topic {
	return snapshots.Open(s.Kafka, s.Writer, s.layout.Partitions(s.Topics.Snapshots), s.Topics)
}

// ReadSnapshots lists the snapshots. It returns nil if there is no such topic, or this user may not read it.
func (s *Topology) ReadSnapshots(ctx context.Context) (*snapshots.Topic, error) {
	return s.refreshed(ctx, s.snapshotTopic())
}

func (s *Topology) refreshed(ctx context.Context, topic *snapshots.Topic) (*snapshots.Topic, error) {
	if !s.HasTopic(s.Topics.Snapshots) {
		return nil, nil
	}
	err := topic.Refresh(ctx)
	if kafka.IsForbidden(err) {
		s.engine.warningLog.Warn("cannot read the snapshots", zap.String("error", err.Error()))
		return nil, nil
	}
	return topic, err
}

// NewestSnapshot returns a shard's newest snapshot that is not known to be broken, or nil. The topic may be nil.
func (s *Topology) NewestSnapshot(topic *snapshots.Topic, shard int) snapshots.Chain {
	if topic == nil {
		return nil
	}
	return topic.Newest(shard, func(m *snapshots.Manifest) bool {
		_, broken := s.engine.unusable.Load(m.ID)
		return broken
	})
}

// chooseSnapshots has a shard restored where its snapshot is needed, or is the quicker way.
func (r *Recovery) chooseSnapshots(ctx context.Context, plan *state.Plan) (err error) {
	r.restoring = r.Views.HeldFor(state.Restore)
	for n := range r.Views {
		view := &r.Views[n]
		expired := view.Positions.Behind(r.starts) > 0
		if !r.restoring.Has(n) && !plan.Lost.Has(n) && !expired && len(view.Positions) > 0 {
			continue
		}
		if r.snapshots == nil {
			if r.snapshots, err = r.ReadSnapshots(ctx); r.snapshots == nil || err != nil {
				return err
			}
		}
		chain := r.NewestSnapshot(r.snapshots, n)
		if chain == nil || r.restoring.Has(n) {
			continue
		}
		// Positions in an earlier life of a topic are dropped once that gap is accepted, so they say nothing here.
		ahead := view.Positions.Behind(chain[0].Positions.Only(r.Inputs))
		if (ahead > 0 && (view.Empty() || expired || ahead*bytesPerRecord > chain.Bytes())) || (view.Empty() && chain.Bytes() > 0) {
			plan.Tasks[n] = append(plan.Tasks[n], state.Task{Name: state.Restore, Value: chain[0].ID})
			plan.Lost, r.restoring = plan.Lost|1<<n, r.restoring|1<<n
		}
	}
	return nil
}

// load fills the shards that can take no event yet. Every process that finds them so does, each
// from a shard of its own choice, and passes over those that another has finished.
func (r *Recovery) load(ctx context.Context) error {
	began, first := time.Now(), rand.N(state.Shards)
	loads, ctx := errgroup.WithContext(ctx)
	loads.SetLimit(loadsAtOnce)
	for i := range state.Shards {
		n := (first + i) % state.Shards
		loads.Go(func() (err error) {
			if r.Views.HeldFor(state.Migrate).Has(n) {
				err = r.Store.Migrate(ctx, r.InForce(), n, r.engine.health.step)
			} else if id, restoring := r.Views[n].Tasks[state.Restore]; restoring {
				err = r.restore(ctx, n, state.Task{Name: state.Restore, Value: id})
			}
			return unlessOvertaken(err)
		})
	}
	if err := loads.Wait(); err != nil {
		return err
	}
	r.Log.Info("loaded stored state", zap.Int("shards", r.Views.Loading().Len()), zap.Int("from_snapshots", r.restoring.Len()), zap.Duration("took", time.Since(began)))
	return nil
}

// restore merges a snapshot into a shard, and sets its positions last. What it has merged of one
// that turns out to be broken is true all the same, and stays.
func (r *Recovery) restore(ctx context.Context, shard int, task state.Task) error {
	var chain snapshots.Chain
	if r.snapshots != nil {
		chain = r.snapshots.Chain(task.Value)
	}
	return r.Store.InSteps(ctx, func(steps *state.Cursor) error {
		batch := &state.Batch{InForce: r.InForce(), Cursor: steps, Cache: state.NewCache(16 << 20), Task: &task}
		whole, err := r.EachPart(ctx, r.snapshots, chain, func(parts []*state.Input) error {
			batch.Inputs = parts
			_, err := r.Store.Apply(ctx, batch)
			return err
		})
		if err != nil {
			return err
		}
		var positions offsets.Map
		if whole {
			positions = chain[0].Positions
		}
		return r.Store.Finish(ctx, r.InForce(), shard, steps, task, positions)
	})
}

// EachPart calls merge with the parts of a chain, some at a time, and reports whether it had them all.
// The newest come first, so the violations of a scan that was sealed later are never loaded.
func (s *Topology) EachPart(ctx context.Context, topic *snapshots.Topic, chain snapshots.Chain, merge func([]*state.Input) error) (whole bool, err error) {
	for _, m := range chain {
		var data []byte
		flush := func() error {
			parts, rest, err := state.DecodeParts(data)
			if s.engine.health.step(); err != nil || len(parts) == 0 {
				return err
			}
			data = append([]byte(nil), rest...)
			return merge(parts)
		}
		err := topic.Read(ctx, m, func(chunk []byte) error {
			if cap(data) < loadBytes {
				data = slices.Grow(data, int(min(m.Bytes, loadBytes*3/2)))
			}
			if data = append(data, chunk...); len(data) < loadBytes {
				return nil
			}
			return flush()
		})
		if err == nil {
			err = flush()
		}
		if errors.Is(err, snapshots.ErrIncomplete) || errors.Is(err, state.ErrBadPart) || (err == nil && len(data) > 0) {
			s.engine.unusable.Store(m.ID, nil)
			s.Log.Warn("a snapshot is damaged, so an earlier one or the input must do", zap.Int("shard", m.Shard), zap.String("snapshot", m.ID), zap.Error(err))
			return false, nil
		}
		if err != nil {
			return false, err
		}
	}
	return chain != nil, nil
}
