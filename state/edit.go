package state

import (
	"context"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// edit reads entities, has change alter each, and commits, until no other writer comes between.
// A cursor, if there is one, is demanded and not moved.
func (s *Store) edit(ctx context.Context, inForce *InForce, keys []schemas.Key, cursor *Cursor, change func(*round, *member)) (Result, error) {
	shares, cache, b := byShard(keys), NewCache(uncachedBudget), &Batch{InForce: inForce, Cursor: cursor}
	var all Result
	for n, share := range shares {
		result, err := s.inRounds(ctx, len(share), func(from, to int) *round {
			cache.trim()
			r := newRound(&s.shards[n], b, cache, takeWorkspace(workspaces))
			r.edit = change
			r.takeKeys(firstRound(share[from:to]))
			return r
		})
		if all.Add(result); err != nil {
			return all, err
		}
	}
	return all, nil
}

// Settle brings entities up to what is in force: it rescores them, and erases those that are deleted.
func (s *Store) Settle(ctx context.Context, inForce *InForce, keys []schemas.Key) (Result, error) {
	return s.edit(ctx, inForce, keys, nil, func(*round, *member) {})
}

// EnforceDeletions erases the deleted entities that are not yet erased. Each shard lists those that
// are, in the writes that erase them, so a deletion that is rolled back is carried out again.
func (s *Store) EnforceDeletions(ctx context.Context, inForce *InForce, views *Views) (Result, error) {
	var counts [Shards]int64
	for key := range inForce.Deleted {
		counts[ShardOf(key)]++
	}
	var keys []schemas.Key
	for key := range inForce.Deleted {
		if n := ShardOf(key); views[n].deleted < counts[n] && !views[n].Loading() {
			keys = append(keys, key)
		}
	}
	return s.Settle(ctx, inForce, keys)
}

// Renew gives entities a revision above all that the store has seen.
func (s *Store) Renew(ctx context.Context, inForce *InForce, keys []schemas.Key) (Result, error) {
	return s.edit(ctx, inForce, keys, nil, func(_ *round, m *member) { m.renew = m.entity.Revision > 0 })
}

// Rescore recomputes the scores that are not yet under the rules in force, and calls done
// with each page of them. It reports whether none is left. Roll-ups are left to RollUp.
//
// Each shard counts its stale entities in the writes that rescore them. A note that a pass
// had finished would survive a rollback that took part of the pass.
func (s *Store) Rescore(ctx context.Context, inForce *InForce, done func(n int, r Result) error) (finished bool, err error) {
	views, err := s.Inspect(ctx)
	if err != nil {
		return false, err
	}
	finished = true
	for n := range views {
		if view := &views[n]; view.Loading() || !view.current(inForce.Epoch) {
			// Whoever loads a shard scores it at the end.
			if finished = false; !view.Loading() {
				err = s.shards[n].rescore(ctx, inForce, view, done)
			}
			if err != nil {
				return false, err
			}
		}
	}
	return finished, nil
}

func (sh *shard) rescore(ctx context.Context, inForce *InForce, view *View, done func(n int, r Result) error) error {
	if _, err := sh.begin(inForce).commit(ctx, nil, nil); err != nil {
		return err
	}
	found, err := sh.store.editWhere(ctx, inForce, 1<<sh.number, nil, done, func(e *Entity) bool { return e.epoch < inForce.Epoch }, func(*round, *member) {})
	if err == nil && found == 0 && view.Epoch == inForce.Epoch {
		// Only an entity that was damaged or removed by hand leaves a count that no pass can lower.
		return sh.clearMeta(ctx, "stale", decimal(view.stale))
	}
	return err
}

// Seal frees the violations of the scans that no record has touched since a time, and
// returns how many it sealed. Every shard must have reached applied, the ends that the
// input had once that time was past: else a backlog could still hold their events.
func (s *Store) Seal(ctx context.Context, inForce *InForce, idleSince time.Time, applied offsets.Map) (int, error) {
	idle := func(e *Entity) bool {
		return e.Key.Kind == schemas.Scan && !e.Sealed && !e.SetAside && e.body != "" && e.touched < idleSince.UnixMilli()
	}
	return s.editWhere(ctx, inForce, AllShards, NewCursor(applied), nil, idle, func(_ *round, m *member) {
		if idle(m.entity) {
			m.seal()
		}
	})
}

func (m *member) seal() {
	e, counts, runOf := m.entity, m.entity.Scan, m.entity.RunOf
	m.empty()
	e.Scan, e.RunOf, e.Sealed, e.reopened = counts, runOf, true, false
	e.history.points = e.history.points[max(0, len(e.history.points)-pointBytes):]
}

// editWhere edits the entities that are wanted, and calls done, if it is set, with each page of them.
func (s *Store) editWhere(ctx context.Context, inForce *InForce, set Set, cursor *Cursor, done func(int, Result) error,
	wanted func(*Entity) bool, change func(*round, *member),
) (found int, err error) {
	err = s.Walk(ctx, set, func(entities []*Entity) error {
		var keys []schemas.Key
		taken := map[schemas.Key]bool{}
		for _, e := range entities {
			if wanted(e) && !taken[e.Key] {
				keys, taken[e.Key] = append(keys, e.Key), true
			}
		}
		result, err := s.edit(ctx, inForce, keys, cursor, change)
		if found += len(keys); err != nil || done == nil {
			return err
		}
		return done(len(keys), result)
	})
	return found, err
}
