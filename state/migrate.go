package state

import (
	"context"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/schemas"
)

const (
	entitiesPerMove   = 100
	violationsPerMove = 1500
)

// Migrate moves a shard's entities of format 1 to the present format, and calls progress after each step.
//
// A step merges some violations and deletes the same fields in one guarded write, and an entity goes only
// with the last of them. So whatever a crash or a rollback leaves, the move is over when its source is empty.
func (s *Store) Migrate(ctx context.Context, inForce *InForce, shard int, progress func()) error {
	m := &migration{shard: &s.shards[shard], batch: Batch{InForce: inForce, Cache: NewCache(uncachedBudget), Task: &Task{Name: Migrate}}, progress: progress}
	for found := true; found; {
		found = false
		err := m.scanHash(ctx, m.entitiesOfFormat1(), entitiesPerMove, func(pairs []string) error {
			found = true
			return m.move(ctx, pairs)
		})
		if err != nil {
			return err
		}
	}
	return s.Finish(ctx, inForce, shard, nil, Task{Name: Migrate}, nil)
}

type migration struct {
	*shard
	batch    Batch
	progress func()
}

// oldEntity is an entity of format 1, and how far its violations have been read.
type oldEntity struct {
	field, blob string
	key         schemas.Key
	cursor      uint64
	page        *redis.ScanCmd
}

// move makes one pass over the violations of some entities.
func (m *migration) move(ctx context.Context, pairs []string) error {
	var left []*oldEntity
	for pair := range slices.Chunk(pairs, 2) {
		if key, ok := schemas.ParseKey(pair[0]); ok {
			left = append(left, &oldEntity{field: pair[0], blob: pair[1], key: key})
		} else if err := redisOf(m.client).HDel(ctx, m.entitiesOfFormat1(), pair[0]).Err(); err != nil {
			return writeError(err)
		}
	}
	for len(left) > 0 {
		pipe := redisOf(m.client).Pipeline()
		for _, old := range left {
			if old.key.Kind == schemas.Scan {
				old.page = pipe.HScan(ctx, m.violationsOfFormat1(old.key.ID), old.cursor, "", violationsPerMove)
			}
		}
		if _, err := pipe.Exec(ctx); err != nil {
			return readError(err)
		}
		m.batch.Inputs = nil
		for _, old := range left {
			m.batch.Inputs = append(m.batch.Inputs, &Input{part: m.step(old)})
		}
		if _, err := m.store.Apply(ctx, &m.batch); err != nil {
			return err
		}
		m.progress()
		left = slices.DeleteFunc(left, func(old *oldEntity) bool { return old.cursor == 0 })
	}
	return nil
}

// step returns the part for the violations just read.
func (m *migration) step(old *oldEntity) *part {
	var pairs, ids []string
	var records []byte
	first := old.cursor == 0
	if old.page != nil {
		pairs, old.cursor = old.page.Val()
	}
	e, sound := decodeFormat1(old.key, old.blob)
	for i := 0; i < len(pairs) && sound; i += 2 {
		ids = append(ids, pairs[i])
		records, sound = e.appendFormat1(records, pairs[i], pairs[i+1])
	}
	p := &part{entity: e, records: frozen(records), whole: first && old.cursor == 0}
	if !sound {
		p, old.cursor = &part{entity: newEntity(old.key), damaged: true, whole: true}, 0
	}
	violations := m.violationsOfFormat1(old.key.ID)
	p.consume = func(t *txn) {
		t.require(old.blob[:min(len(old.blob), tokenBytes)], "HGET", m.entitiesOfFormat1(), old.field)
		if old.page != nil && !p.whole {
			t.commands.addAll("HDEL", violations, ids)
			return
		}
		if t.commands.add("HDEL", m.entitiesOfFormat1(), old.field); old.page == nil {
			return
		}
		if sound {
			t.require(decimal(int64(len(ids))), "HLEN", violations)
		}
		t.commands.add("UNLINK", violations)
		t.commands.add("UNLINK", m.ruleCountsOfFormat1(old.key.ID))
	}
	return p
}
