package state

import (
	"context"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// View is what a shard says of itself.
type View struct {
	// Positions covers the input topics, and the score topics as far as they are audited.
	Positions offsets.Map
	// Hold gives the offsets that the shard must reach before its scores are shown again.
	Hold offsets.Map
	// Tasks gives the value of each task that it is held for.
	Tasks map[string]string
	// Outdated says that it has format 1.
	Outdated bool
	// Rebuilding counts the entities that wait to be rebuilt, and Abandoned those that cannot be.
	Rebuilding, Abandoned int64
	// Snapshot is the last one that was finished.
	Snapshot Snapshot
	// Freed is a running count of the bytes of records that seals, deletions, repairs and pages written anew have given up.
	Freed int64
	// Behind says that this process has seen writes that the shard does not hold.
	Behind bool
	Epoch  int64
	// Unpublished is the depth of the outbox.
	Unpublished int64
	// Topics is what Prepare was last told of the service's topics.
	Topics string

	// stale counts the entities that are still scored by the rules of an earlier epoch.
	stale, entities, deleted, clock, seen int64
	garbage, changed                      bool
	cut                                   string
}

// Loading reports whether the shard's entities are yet to be loaded, so that no event may be applied.
func (v *View) Loading() bool {
	_, migrating := v.Tasks[Migrate]
	_, restoring := v.Tasks[Restore]
	return v.Outdated || migrating || restoring
}

// Empty reports whether the shard holds no entity.
func (v *View) Empty() bool { return v.entities == 0 }

// current reports whether all the shard's entities are scored by the rules of an epoch.
func (v *View) current(epoch int64) bool { return v.Epoch == epoch && v.stale == 0 }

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

func (v *Views) where(is func(*View) bool) (set Set) {
	for i := range v {
		set |= Set(bit(is(&v[i]), 1<<i))
	}
	return set
}

// Held returns the shards that are being rebuilt.
func (v *Views) Held() Set {
	return v.where(func(v *View) bool { return len(v.Hold)+len(v.Tasks) > 0 })
}

// HeldFor returns the shards that are held for a task.
func (v *Views) HeldFor(task string) Set {
	return v.where(func(v *View) bool {
		_, held := v.Tasks[task]
		return held
	})
}

// Loading returns the shards whose entities are yet to be loaded.
func (v *Views) Loading() Set { return v.where((*View).Loading) }

// Outdated reports whether some shard has format 1.
func (v *Views) Outdated() bool { return v.where(func(v *View) bool { return v.Outdated }) != 0 }

// Current reports whether all entities are scored by the rules of an epoch.
func (v *Views) Current(epoch int64) bool {
	return v.where(func(v *View) bool { return v.current(epoch) }) == AllShards
}

// SetAside counts the entities that wait to be rebuilt, and those that cannot be.
func (v *Views) SetAside() (rebuilding, abandoned int64) {
	for i := range v {
		rebuilding, abandoned = rebuilding+v[i].Rebuilding, abandoned+v[i].Abandoned
	}
	return rebuilding, abandoned
}

// Inspect returns the shards' views.
func (s *Store) Inspect(ctx context.Context) (*Views, error) { return s.inspect(ctx, AllShards) }

func (s *Store) inspect(ctx context.Context, set Set) (*Views, error) {
	var views Views
	var replies [Shards]struct {
		meta, hold                                                        *redis.MapStringStringCmd
		entities, marks, deleted, rebuilding, abandoned, garbage, changed *redis.IntCmd
	}
	pipe := redisOf(s.client).Pipeline()
	for n := range s.shards {
		if sh, r := &s.shards[n], &replies[n]; set.Has(n) {
			views[n].seen, views[n].Behind = sh.seen.Load(), sh.suspect.Load()
			r.meta, r.hold, r.entities, r.marks = pipe.HGetAll(ctx, sh.meta), pipe.HGetAll(ctx, sh.hold), pipe.HLen(ctx, sh.entities), pipe.HLen(ctx, sh.outbox)
			r.deleted, r.rebuilding, r.abandoned = pipe.SCard(ctx, sh.deleted), pipe.SCard(ctx, sh.rebuilding), pipe.SCard(ctx, sh.abandoned)
			r.garbage, r.changed = pipe.Exists(ctx, sh.garbage), pipe.Exists(ctx, sh.changed)
		}
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, readError(err)
	}
	for n := range views {
		if !set.Has(n) {
			continue
		}
		v, r := &views[n], &replies[n]
		meta := r.meta.Val()
		if err := checkFormat(meta["format"]); err != nil {
			return nil, err
		}
		v.Positions, v.Hold, v.Tasks = parsePositions(meta), parsePositions(r.hold.Val()), map[string]string{}
		for field, value := range r.hold.Val() {
			if name, ok := strings.CutPrefix(field, taskPrefix); ok {
				v.Tasks[name] = value
			}
		}
		v.clock, v.Epoch, v.stale, v.Topics = number(meta["clock"]), number(meta["epoch"]), number(meta["stale"]), meta["topics"]
		v.entities, v.Unpublished, v.deleted, v.Rebuilding, v.Abandoned = r.entities.Val(), r.marks.Val(), r.deleted.Val(), r.rebuilding.Val(), r.abandoned.Val()
		v.Outdated, v.garbage, v.changed, v.cut = meta["format"] == format1, r.garbage.Val() == 1, r.changed.Val() == 1, meta["cut"]
		v.Snapshot, v.Freed = Snapshot{ID: meta["snapshot"], Cut: decodeCut(meta["saved"])}, number(meta["freed"])
		v.Behind = v.Behind || v.clock < v.seen
		s.shards[n].saw(v.clock)
	}
	return &views, nil
}

// Unsound reports whether some shard is being rebuilt, or is known to need it.
func (v *Views) Unsound() bool {
	return v.Held()|v.where(func(v *View) bool { return v.Behind || v.Outdated }) != 0
}

// Entities counts the scans, changes, targets and roll-ups, deleted ones too.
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
