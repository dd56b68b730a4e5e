package consumer

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/kafka/snapshots"
	"github.com/scorestream/scorestream/state"
)

const (
	// maxChain bounds the requests that a restore makes.
	maxChain = 250
	// manifestBytes is about what a snapshot takes besides its chunks.
	manifestBytes = 2 << 10
)

// snapshotter writes the snapshots. That it cannot is no reason to stop scoring.
type snapshotter struct {
	*Topology
	topic *snapshots.Topic
	// looked is when it last looked for work.
	looked time.Time
}

func (s *Topology) newSnapshotter() *snapshotter {
	return &snapshotter{Topology: s, topic: s.snapshotTopic()}
}

func (s *snapshotter) step(ctx context.Context) error {
	if time.Since(s.looked) < s.SnapshotEvery {
		return nil
	}
	s.looked = time.Now()
	err := s.saveAll(ctx)
	if err == nil || ctx.Err() != nil || errors.Is(err, state.ErrLost) || errors.Is(err, state.ErrSuperseded) || errors.Is(err, errTopicsChanged) {
		return err
	}
	s.Metrics.SnapshotFailures.Inc()
	s.engine.warningLog.Warn("running without new snapshots, so lost state can be rebuilt only while the input still holds its events", zap.String("error", err.Error()))
	return nil
}

func (s *snapshotter) saveAll(ctx context.Context) error {
	if !s.HasTopic(s.Topics.Snapshots) {
		return s.createMissing(ctx, s.Topics.Snapshots)
	}
	if err := s.topic.Refresh(ctx); err != nil {
		return err
	}
	if err := s.topic.CopyControl(ctx, s.controlPartition()); err != nil {
		return err
	}
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return err
	}
	for n := range views {
		if views.Held().Has(n) || views[n].Behind || views[n].Rebuilding > 0 {
			s.looked = time.Time{} // It is saved as soon as it is whole.
			continue
		}
		// A damaged entity is set aside and rebuilt first.
		if err := s.save(ctx, n, &views[n]); errors.Is(err, state.ErrHeld) || errors.Is(err, state.ErrOvertaken) {
			s.looked = time.Time{}
		} else if err != nil {
			return err
		}
	}
	return nil
}

// save writes a snapshot of one shard, if it is due one.
func (s *snapshotter) save(ctx context.Context, shard int, view *state.View) error {
	chain, newest := s.topic.Chain(view.Snapshot.ID), s.NewestSnapshot(s.topic, shard)
	// After a rollback Redis may name a chain that a later base has replaced, and that is about to be pruned.
	sound := chain != nil && newest != nil && chain.Base() == newest.Base()
	positions := view.Positions.Only(s.Inputs)
	if sound && (!view.Unsaved(positions) || time.Since(view.Snapshot.Time()).Abs() < s.SnapshotEvery/2) {
		return s.topic.Prune(ctx, chain.Base())
	}
	floor := int64(0)
	if newest != nil {
		floor = newest[0].Clock
	}
	cut, err := s.Store.Cut(ctx, s.InForce(), shard, view, positions, floor)
	if err != nil {
		return err
	}
	m := &snapshots.Manifest{ID: state.NewSnapshotID(), Shard: shard, Clock: cut.Clock, Positions: cut.Positions, Freed: view.Freed}
	// The topic then holds the state three times at most: a base, as much again of changes, and the next base.
	// What has been freed since the base is no longer state.
	if sound && len(chain) < maxChain && chain.Bytes()+int64(len(chain))*manifestBytes < 2*(chain.Base().Bytes-(view.Freed-chain.Base().Freed))*7/8 {
		m.Parent = chain[0].ID
	}
	err = s.topic.Write(ctx, m, func(write func([]byte) error) error {
		return s.Store.ReadSnapshot(ctx, shard, cut, m.Parent == "", write)
	})
	if err == nil && m.Parent == "" {
		// Had the topic been deleted and created again meanwhile, it would hold a base without its chunks, for deltas to build on.
		err = s.checkLayout(ctx)
	}
	if err != nil {
		return err
	}
	s.Metrics.SnapshotBytes.Add(float64(m.Bytes))
	if err := s.Store.FinishSnapshot(ctx, s.InForce(), shard, state.Snapshot{ID: m.ID, Cut: cut}); err != nil || m.Parent != "" {
		return err
	}
	return s.topic.Prune(ctx, m)
}
