package state

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// An entity that is damaged or wrong is set aside: emptied in one write, and without a score until it is
// rebuilt. Its events, or a snapshot's parts, are then applied as any others are, beside the live ones.
// Nothing is staged and swapped in, so a write that is repeated or rolled back can lose nothing.

// Beside each entity the hash spare holds what is needed to clear up after it, should its record be damaged.
const (
	sparePages        = "pages:"
	spareContribution = "contribution:"
)

// damageError says that an entity has no score until it is rebuilt. It is a kind of ErrHeld.
type damageError struct{ key schemas.Key }

func (d *damageError) Error() string {
	return fmt.Sprintf("the stored state of %q was damaged or wrong, and the service is rebuilding it", d.key.String())
}

func (d *damageError) Is(target error) bool { return target == ErrHeld }

// abandonedError says that an entity could not be rebuilt. It is a kind of ErrHeld.
type abandonedError struct{ key schemas.Key }

func (a *abandonedError) Error() string {
	return fmt.Sprintf("the stored state of %q was damaged, and events that it needs have expired: delete it, or start the service with --accept-gap to score what is left", a.key.String())
}

func (a *abandonedError) Is(target error) bool { return target == ErrHeld }

// damage notes that a reader could not read an entity.
func (s *Store) damage(key schemas.Key) error {
	s.damaged.Store(key.String(), nil)
	return &damageError{key}
}

// SetAsideDamaged sets aside the entities that this process has found damaged, and still are. It returns their keys.
func (s *Store) SetAsideDamaged(ctx context.Context, inForce *InForce) (keys []schemas.Key, err error) {
	for name := range s.damaged.Range {
		key, _ := schemas.ParseKey(name.(string))
		sh := s.shardOf(key)
		e, held, err := sh.loadOne(ctx, key)
		if err == nil && !e.Damaged {
			err = pageReader{shard: sh}.readPages(ctx, e, 0, 1<<hashBits, func(*Entity, string, []string, uint64) error { return nil })
		}
		switch _, unreadable := err.(*damageError); { //nolint:errorlint // Nothing wraps it here.
		case held:
			continue
		case unreadable || (err == nil && e.Damaged):
			keys = append(keys, key)
		case err != nil:
			return nil, err
		}
		s.damaged.Delete(name)
	}
	_, err = s.SetAside(ctx, inForce, keys)
	return keys, err
}

// SetAside empties entities, and lists them to be rebuilt.
func (s *Store) SetAside(ctx context.Context, inForce *InForce, keys []schemas.Key) (Result, error) {
	return s.edit(ctx, inForce, keys, nil, func(r *round, m *member) {
		if m.stored.token == "" { // It was removed by hand.
			m.err = r.salvage(ctx, m)
		}
		m.setAside(r.txn)
	})
}

// setAside keeps the revision, the history and the sources, which say what the rebuild needs.
func (m *member) setAside(t *txn) {
	e := m.entity
	m.empty()
	e.untraced = e.untraced || len(e.sources) == 0
	e.Damaged, e.SetAside, e.Abandoned, e.Deleted, e.reopened, e.emptied = false, true, false, false, e.Sealed, max(t.clock, e.emptied+1)
}

// salvage finds what a damaged entity has left in the shard's other keys.
func (r *round) salvage(ctx context.Context, m *member) error {
	spares, err := redisOf(r.client).HMGet(ctx, r.spare, sparePages+m.field, spareContribution+m.field).Result()
	if err != nil {
		return readError(err)
	}
	m.stored.generation, m.stored.pages = parsePages(text(spares[0]))
	m.stored.contribution, m.stored.epoch = text(spares[1]), r.batch.InForce.Epoch
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		var members []string
		if members, cursor, err = redisOf(r.client).ZScan(ctx, r.index, cursor, string(kindLetter(m.key.Kind))+"*", maxArgs).Result(); err != nil {
			return readError(err)
		}
		for _, listed := range members {
			if len(listed) > listingBytes && listed[listingBytes:] == m.key.ID {
				m.stored.listing = listed[:listingBytes]
			}
		}
	}
	return nil
}

// parsePages reads a generation and a number of pages.
func parsePages(value string) (generation string, pages int) {
	const generationBytes = 16
	if len(value) < generationBytes {
		return "", 0
	}
	pages, _ = strconv.Atoi(value[generationBytes:])
	return value[:generationBytes], pages
}

// noteSetAside keeps the shard's lists of such entities. No snapshot may build on one from before.
func (t *txn) noteSetAside(m *member) {
	for key, listed := range map[string]bool{t.shard.rebuilding: m.entity.SetAside && !m.entity.Abandoned, t.abandoned: m.entity.Abandoned} {
		if listed {
			t.commands.add("SADD", key, m.field)
		} else {
			t.commands.add("SREM", key, m.field)
		}
	}
	t.commands.add("HDEL", t.meta, "snapshot", "cut")
}

// SetAsideKeys returns the entities of some shards that wait to be rebuilt, and those that cannot be.
func (s *Store) SetAsideKeys(ctx context.Context, set Set) (rebuilding, abandoned []schemas.Key, err error) {
	parse := func(reply any) (keys []schemas.Key) {
		for _, name := range texts(reply) {
			if key, ok := schemas.ParseKey(name); ok {
				keys = append(keys, key)
			}
		}
		return keys
	}
	for n := range s.shards {
		if sh := &s.shards[n]; set.Has(n) {
			replies, _, err := sh.read(ctx, commands{{"SMEMBERS", sh.rebuilding, nil}, {"SMEMBERS", sh.abandoned, nil}})
			if err != nil {
				return nil, nil, err
			}
			rebuilding, abandoned = append(rebuilding, parse(replies[0])...), append(abandoned, parse(replies[1])...)
		}
	}
	for _, keys := range [][]schemas.Key{rebuilding, abandoned} {
		slices.SortFunc(keys, func(a, b schemas.Key) int { return strings.Compare(a.String(), b.String()) })
	}
	return rebuilding, abandoned, nil
}

// Rebuilt is an entity that was set aside, as it was before its rebuild read anything.
type Rebuilt struct {
	*Entity
	// Lacking says that some of its events could not be found.
	Lacking bool
}

// Reinstate gives entities their scores again, after a rebuild whose writes steps has counted. One that
// lacks events is abandoned, unless acceptGap is set. One that was set aside anew meanwhile stays so.
func (s *Store) Reinstate(ctx context.Context, inForce *InForce, steps *Cursor, rebuilt map[schemas.Key]Rebuilt, acceptGap bool) (Result, error) {
	var keys []schemas.Key
	for key := range rebuilt {
		keys = append(keys, key)
	}
	return s.edit(ctx, inForce, keys, steps, func(r *round, m *member) {
		e, before := m.entity, rebuilt[m.key]
		if !e.SetAside {
			r.txn.noteSetAside(m) // It was removed by hand, or another process came first.
		}
		if !e.SetAside || e.emptied != before.emptied {
			return
		}
		lacking := (before.Lacking || e.Abandoned) && e.Key.Kind != schemas.Rollup
		if m.dirty, e.Abandoned = true, lacking && !acceptGap; e.Abandoned {
			return
		}
		e.SetAside, e.untraced, e.Incomplete, m.renew = false, false, e.Incomplete || lacking, true
		if e.reopened {
			m.seal()
		}
	})
}
