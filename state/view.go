package state

import (
	"context"
	"fmt"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// View is what a shard says of itself.
type View struct {
	// Positions covers the input topics, and the score topics as far as they are audited.
	Positions offsets.Map
	// Hold gives the offsets that the shard must reach before its scores are shown again.
	Hold offsets.Map
	// Behind says that this process has seen writes that the shard does not hold.
	Behind bool
	Epoch  int64
	// Unpublished is the depth of the outbox.
	Unpublished int64
	// Topics is what Prepare was last told of the service's topics.
	Topics string

	// stale counts the entities that are still scored by the rules of an earlier epoch.
	stale, entities, clock, seen int64
}

// Views are the views of all shards.
type Views [Shards]View

// Lowest returns, for each partition, the lowest of the shards' positions.
func (v *Views) Lowest(partitions []offsets.Partition) offsets.Map {
	lowest := v[0].Positions.Only(partitions)
	for i := range v {
		for p, offset := range lowest {
			lowest[p] = min(offset, v[i].Positions[p])
		}
	}
	return lowest
}

// Held returns the shards that are being rebuilt.
func (v *Views) Held() (held Set) {
	for i := range v {
		held |= Set(bit(len(v[i].Hold) > 0, 1<<i))
	}
	return held
}

// Inspect returns the shards' views.
func (s *Store) Inspect(ctx context.Context) (*Views, error) {
	var views Views
	var metas, holds [Shards]*redis.MapStringStringCmd
	var entities, marks [Shards]*redis.IntCmd
	pipe := s.client.Pipeline()
	for n := range s.shards {
		sh := &s.shards[n]
		views[n].seen, views[n].Behind = sh.seen.Load(), sh.suspect.Load()
		metas[n], holds[n] = pipe.HGetAll(ctx, sh.meta), pipe.HGetAll(ctx, sh.hold)
		entities[n], marks[n] = pipe.HLen(ctx, sh.entities), pipe.HLen(ctx, sh.outbox)
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, fmt.Errorf("read from Redis: %w", err)
	}
	for n := range views {
		v, meta := &views[n], metas[n].Val()
		if err := checkFormat(meta["format"]); err != nil {
			return nil, err
		}
		v.Positions, v.Hold = parsePositions(meta), parsePositions(holds[n].Val())
		v.clock, v.Epoch, v.stale, v.Topics = number(meta["clock"]), number(meta["epoch"]), number(meta["stale"]), meta["topics"]
		v.entities, v.Unpublished = entities[n].Val(), marks[n].Val()
		v.Behind = v.Behind || v.clock < v.seen
		s.shards[n].saw(v.clock)
	}
	return &views, nil
}

// Unsound reports whether some shard is being rebuilt, or is known to need it.
func (v *Views) Unsound() bool {
	return v.Held() != 0 || slices.ContainsFunc(v[:], func(view View) bool { return view.Behind })
}

// Entities counts the scans and changes, deleted ones too.
func (v *Views) Entities() (n int64) {
	for i := range v {
		n += v[i].entities
	}
	return n
}

// Stale counts the entities that are not yet scored by the rules of an epoch.
func (v *Views) Stale(epoch int64) (n int64) {
	for i := range v {
		if v[i].Epoch < epoch {
			n += v[i].entities
		} else {
			n += max(0, v[i].stale)
		}
	}
	return n
}
