package state

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// edit reads entities, has change add each to a guarded write, and commits, until no other
// writer comes between. A cursor, if there is one, is demanded and not moved.
func (s *Store) edit(ctx context.Context, inForce *InForce, keys []schemas.Key, cursor *Cursor, change func(*txn, *Entity)) (all Result, err error) {
	for n, share := range byShard(keys, func(k schemas.Key) schemas.Key { return k }) {
		sh := &s.shards[n]
		for limit, conflicts := maxArgs, 0; len(share) > 0; {
			part := firstRound(share[:min(limit, len(share))])
			err := sh.load(ctx, part, func(entities []*Entity, held bool) error {
				t := sh.begin(inForce)
				t.rebuilding = held
				for _, e := range entities {
					if e.Damaged {
						return damaged(e.Key)
					}
					change(t, e)
				}
				result, err := t.commit(ctx, cursor.shard(n), nil)
				all.add(result)
				return err
			})
			if errors.Is(err, errConflict) {
				conflicts++
				limit = max(1, len(part)/2)
				err = s.afterConflict(ctx, conflicts)
			} else {
				share, limit, conflicts = share[len(part):], min(2*limit, maxArgs), 0
			}
			if err != nil {
				return all, err
			}
		}
	}
	return all, nil
}

// Settle brings entities up to what is in force: it rescores them, and erases those that are deleted.
func (s *Store) Settle(ctx context.Context, inForce *InForce, keys []schemas.Key) (Result, error) {
	return s.edit(ctx, inForce, keys, nil, func(t *txn, e *Entity) { t.settle(e, false) })
}

// Renew gives entities a revision above all that the store has seen.
func (s *Store) Renew(ctx context.Context, inForce *InForce, keys []schemas.Key) (Result, error) {
	return s.edit(ctx, inForce, keys, nil, func(t *txn, e *Entity) {
		if e.token != "" {
			t.store(e, true)
		}
	})
}

// Rescore recomputes the scores that are not yet under the rules in force, and calls done
// with each page of them. It reports whether none is left.
//
// Each shard counts its stale entities in the writes that rescore them. A note that a pass
// had finished would survive a rollback that took part of the pass.
func (s *Store) Rescore(ctx context.Context, inForce *InForce, done func(n int, r Result) error) (finished bool, err error) {
	views, err := s.Inspect(ctx)
	if err != nil {
		return false, err
	}
	finished = true
	for n, view := range views {
		if view.Epoch == inForce.Epoch && view.stale <= 0 {
			continue
		}
		finished = false
		if _, err := s.shards[n].begin(inForce).commit(ctx, nil, nil); err != nil {
			return false, err
		}
		found, err := s.editWhere(ctx, inForce, 1<<n, nil, done,
			func(e *Entity) bool { return e.epoch < inForce.Epoch },
			func(t *txn, e *Entity) { t.settle(e, false) })
		if err == nil && found == 0 && view.Epoch == inForce.Epoch {
			// Only an entity removed by hand leaves a count that no pass can lower.
			err = s.clear(ctx, []call{{s.shards[n].meta, []any{"stale", strconv.FormatInt(view.stale, 10)}}})
		}
		if err != nil {
			return false, err
		}
	}
	return finished, nil
}

// Seal frees the violations of the scans that no record has touched since a time, and
// returns how many it sealed. Every shard must have reached applied, the ends that the
// input had once that time was past: else a backlog could still hold their events.
func (s *Store) Seal(ctx context.Context, inForce *InForce, idleSince time.Time, applied offsets.Map) (int, error) {
	idle := func(e *Entity) bool {
		return e.Key.Kind == schemas.Scan && !e.Sealed && e.body != "" && e.touched < idleSince.UnixMilli()
	}
	return s.editWhere(ctx, inForce, AllShards, NewCursor(applied), func(int, Result) error { return nil }, idle,
		func(t *txn, e *Entity) {
			if idle(e) {
				t.dropViolations(e)
				e.Sealed, e.cells = true, nil
				e.history.points = e.history.points[max(0, len(e.history.points)-pointBytes):]
				t.settle(e, true)
			}
		})
}

func (s *Store) editWhere(ctx context.Context, inForce *InForce, set Set, cursor *Cursor, done func(int, Result) error,
	wanted func(*Entity) bool, change func(*txn, *Entity),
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
		if err != nil {
			return err
		}
		found += len(keys)
		return done(len(keys), result)
	})
	return found, err
}
