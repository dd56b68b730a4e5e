package consumer

import (
	"context"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// rebuild is one pass over the snapshots and the input, for the entities that were set aside.
type rebuild struct {
	*Topology
	entities map[schemas.Key]state.Rebuilt
	batch    state.Batch
	// from is where the input must be read from.
	from, starts offsets.Map
}

// Rebuild merges anew all that is known of the entities that were set aside, and gives them their scores again.
// Being ahead of the loop is safe: it finds those records already merged.
func (s *Topology) Rebuild(ctx context.Context, progress func(done, total int64)) (result state.Result, err error) {
	keys, abandoned, err := s.Store.SetAsideKeys(ctx, state.AllShards)
	if s.AcceptGap {
		keys = append(keys, abandoned...)
	}
	if err != nil || len(keys) == 0 {
		return result, err
	}
	s.Log.Warn("rebuilding what was damaged or wrong in Redis", zap.Int("count", len(keys)), zap.Stringer("first", keys[0]))
	r := &rebuild{Topology: s, entities: map[schemas.Key]state.Rebuilt{}}
	if err := s.Store.Load(ctx, keys, func(e *state.Entity, _ bool) { r.entities[e.Key] = state.Rebuilt{Entity: e} }); err != nil {
		return result, err
	}
	// Read after the entities, the ends cover all that was emptied out of them.
	var ends offsets.Map
	if r.starts, ends, err = s.Kafka.Bounds(ctx, s.Inputs); err != nil {
		return result, err
	}
	r.from = maps.Clone(ends)
	err = s.Store.InSteps(ctx, func(steps *state.Cursor) error {
		r.batch = state.Batch{InForce: s.InForce(), Cursor: steps, Cache: state.NewCache(16 << 20)}
		if err := r.mergeSnapshots(ctx); err != nil {
			return err
		}
		total := r.from.Behind(ends)
		err := s.ReadInput(ctx, r.from, ends, registry.LogOnly, func(b *Batch) error {
			r.from.Raise(b.Next)
			progress(total-r.from.Behind(ends), total)
			return r.merge(ctx, b.Inputs, func(key schemas.Key) bool { return r.entities[key].Entity != nil })
		})
		if err == nil {
			result, err = s.Store.Reinstate(ctx, s.InForce(), steps, r.entities, s.AcceptGap)
		}
		return err
	})
	for key, e := range r.entities {
		if err == nil && e.Lacking && !s.AcceptGap {
			s.Log.Error("cannot rebuild this score, because some of its events have expired and no snapshot holds them: delete it, or start with --accept-gap", zap.Stringer("key", key))
		}
	}
	return result, err
}

// ReadInput calls handle with the records in a range of the input, a batch at a time.
func (s *Topology) ReadInput(ctx context.Context, from, to offsets.Map, mode registry.Mode, handle func(*Batch) error) error {
	return s.Kafka.Read(ctx, maps.Clone(from), to, func(chunks []kafka.Chunk) error {
		b, err := s.Decode(ctx, chunks, s.Topics.Type, mode)
		if err != nil {
			return err
		}
		if err := handle(b); err != nil {
			return err
		}
		b.Release()
		return nil
	})
}

func (r *rebuild) merge(ctx context.Context, inputs []*state.Input, wanted func(schemas.Key) bool) error {
	r.batch.Inputs = slices.DeleteFunc(inputs, func(in *state.Input) bool { return !wanted(in.Key()) })
	_, err := r.Store.Apply(ctx, &r.batch)
	return err
}

// mergeSnapshots loads each entity from its snapshot, unless its events are known to be all there:
// an entity that was wrong may have been saved so.
func (r *rebuild) mergeSnapshots(ctx context.Context) error {
	compacted, err := r.CompactedInputs(ctx)
	if err != nil {
		return err
	}
	var needy [state.Shards][]schemas.Key
	for key, e := range r.entities {
		switch n := state.ShardOf(key); {
		case key.Kind == schemas.Rollup:
		case e.Within(r.starts) && len(compacted) == 0:
			r.from = maps.Clone(r.starts)
		default:
			needy[n] = append(needy[n], key)
		}
	}
	topic, err := r.ReadSnapshots(ctx)
	for n := 0; n < state.Shards && err == nil; n++ {
		if len(needy[n]) == 0 {
			continue
		}
		chain, covered := r.NewestSnapshot(topic, n), offsets.Map{}
		var whole bool
		whole, err = r.EachPart(ctx, topic, chain, func(parts []*state.Input) error {
			return r.merge(ctx, parts, func(key schemas.Key) bool { return slices.Contains(needy[n], key) })
		})
		if whole {
			covered = chain[0].Positions
		}
		lacking := covered.Behind(r.starts) > 0
		for p := range r.from {
			lacking = lacking || (slices.Contains(compacted, p.Topic) && covered[p] < r.from[p])
			r.from[p] = min(r.from[p], max(covered[p], r.starts[p]))
		}
		for _, key := range needy[n] {
			r.entities[key] = state.Rebuilt{Entity: r.entities[key].Entity, Lacking: lacking}
		}
	}
	return err
}

// CompactedInputs returns the input topics that drop events which share a key.
func (s *Topology) CompactedInputs(ctx context.Context) (topics []string, err error) {
	cleanups, err := s.Kafka.Cleanups(ctx, s.Topics.Inputs())
	for _, topic := range s.Topics.Inputs() {
		if cleanups[topic].Compacts {
			topics = append(topics, topic)
		}
	}
	return topics, err
}
