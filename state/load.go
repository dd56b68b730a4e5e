package state

import (
	"context"
	"fmt"

	"github.com/scorestream/scorestream/schemas"
)

// walkPage is small because a page of changes can be large.
const walkPage = 100

// load calls visit with the entities of some keys, in order, a round at a time.
func (sh *shard) load(ctx context.Context, keys []schemas.Key, visit func(entities []*Entity, held bool) error) error {
	for len(keys) > 0 {
		part := firstRound(keys[:min(len(keys), maxArgs)])
		keys = keys[len(part):]
		fields := make([]any, len(part))
		for i, key := range part {
			fields[i] = key.String()
		}
		query := sh.newRead()
		query.add("HMGET", sh.entities, fields...)
		replies, held, err := sh.read(ctx, query)
		if err != nil {
			return err
		}
		entities := make([]*Entity, len(part))
		for i, blob := range list(replies[0]) {
			entities[i] = decodeEntity(part[i], text(blob))
		}
		if err := visit(entities, held); err != nil {
			return err
		}
	}
	return nil
}

func (sh *shard) loadOne(ctx context.Context, key schemas.Key) (e *Entity, held bool, err error) {
	err = sh.load(ctx, []schemas.Key{key}, func(entities []*Entity, isHeld bool) error {
		e, held = entities[0], isHeld
		return nil
	})
	return e, held, err
}

// Load calls visit with the entity of each key, and whether its score is held back.
// An entity that Redis does not hold has revision 0.
func (s *Store) Load(ctx context.Context, keys []schemas.Key, visit func(e *Entity, held bool)) error {
	for n, share := range byShard(keys, func(k schemas.Key) schemas.Key { return k }) {
		err := s.shards[n].load(ctx, share, func(entities []*Entity, held bool) error {
			for _, e := range entities {
				visit(e, held)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Peek is Load for a reader that shows nothing of what it reads, and so need not know whether
// it is held back. That spares passing every record through a script.
func (s *Store) Peek(ctx context.Context, keys []schemas.Key, visit func(*Entity)) error {
	for n, share := range byShard(keys, func(k schemas.Key) schemas.Key { return k }) {
		for len(share) > 0 {
			part := firstRound(share)
			share = share[len(part):]
			fields := make([]string, len(part))
			for i, key := range part {
				fields[i] = key.String()
			}
			blobs, err := s.client.HMGet(ctx, s.shards[n].entities, fields...).Result()
			if err != nil {
				return fmt.Errorf("read from Redis: %w", err)
			}
			for i, blob := range blobs {
				visit(decodeEntity(part[i], text(blob)))
			}
		}
	}
	return nil
}

// Get returns an entity that has a score to show, or else ErrHeld or ErrNotFound.
func (s *Store) Get(ctx context.Context, key schemas.Key) (*Entity, error) {
	e, held, err := s.shardOf(key).loadOne(ctx, key)
	if err != nil {
		return nil, err
	}
	return e, e.shown(held)
}

func (e *Entity) shown(held bool) error {
	switch {
	case held:
		return ErrHeld
	case e.Damaged:
		return damaged(e.Key)
	case e.body == "":
		return ErrNotFound
	}
	return nil
}

// Walk calls visit with every entity of some shards, a page at a time. An entity comes
// twice if Redis shrinks its table meanwhile.
func (s *Store) Walk(ctx context.Context, set Set, visit func([]*Entity) error) error {
	for n := range s.shards {
		if !set.Has(n) {
			continue
		}
		err := s.shards[n].scanHash(ctx, s.shards[n].entities, walkPage, func(pairs []string) error {
			entities := make([]*Entity, 0, len(pairs)/2)
			for i := 0; i < len(pairs); i += 2 {
				if key, ok := schemas.ParseKey(pairs[i]); ok {
					entities = append(entities, decodeEntity(key, pairs[i+1]))
				}
			}
			return visit(entities)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
