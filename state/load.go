package state

import (
	"context"
	"fmt"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// walkPage is small because a page of changes can be large.
const walkPage = 100

// maxChangeBytes is about the most that a change's record takes, with its fields and its survey.
const maxChangeBytes = 512 << 10

var fitScript = script("fit.lua")

// fitting returns how many of some entities, from the first, fit in roundBytes. It asks
// Redis only where there are enough changes among them to pass that.
func (sh *shard) fitting(ctx context.Context, fields []string) (int, error) {
	changes := 0
	for _, field := range fields {
		changes += int(bit(strings.HasPrefix(field, string(schemas.Change)), 1))
	}
	if changes <= roundBytes/maxChangeBytes {
		return len(fields), nil
	}
	args := append(make([]any, 0, 1+len(fields)), roundBytes)
	for i := range fields {
		args = append(args, &fields[i])
	}
	n, err := fitScript.Run(ctx, redisOf(sh.client), []string{sh.entities}, args...).Int()
	if err != nil {
		return 0, readError(err)
	}
	return n, nil
}

// eachRound calls read with the fields of as many keys at a time as one round may read.
func (sh *shard) eachRound(ctx context.Context, keys []schemas.Key, read func(keys []schemas.Key, fields []string) error) error {
	for len(keys) > 0 {
		part := firstRound(keys[:min(len(keys), maxArgs)])
		fields := make([]string, len(part))
		for i, key := range part {
			fields[i] = key.String()
		}
		n, err := sh.fitting(ctx, fields)
		if err != nil {
			return err
		}
		if err := read(part[:n], fields[:n]); err != nil {
			return err
		}
		keys = keys[n:]
	}
	return nil
}

// load calls visit with the entities of some keys, in order, a round at a time.
func (sh *shard) load(ctx context.Context, keys []schemas.Key, visit func(entities []*Entity, held bool) error) error {
	return sh.eachRound(ctx, keys, func(keys []schemas.Key, fields []string) error {
		replies, held, err := sh.read(ctx, commands{{"HMGET", sh.entities, fields}})
		if err != nil {
			return err
		}
		entities := make([]*Entity, len(keys))
		for i, blob := range list(replies[0]) {
			entities[i] = sh.decode(keys[i], text(blob))
		}
		return visit(entities, held)
	})
}

// decode is decodeEntity for readers, which leave the damage that they find to SetAsideDamaged.
func (sh *shard) decode(key schemas.Key, blob string) *Entity {
	e := decodeEntity(key, blob)
	if e.Damaged {
		_ = sh.store.damage(key)
	}
	return e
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
	for n, share := range byShard(keys) {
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

// Get returns an entity that has a score to show, or else ErrHeld or ErrNotFound.
func (s *Store) Get(ctx context.Context, key schemas.Key) (*Entity, error) {
	e, held, err := s.shardOf(key).loadOne(ctx, key)
	if err != nil {
		return nil, err
	}
	return e, e.shown(held)
}

// GetAll is Get for many keys: it calls visit with the entity of each, and the error that Get would give.
func (s *Store) GetAll(ctx context.Context, keys []schemas.Key, visit func(*Entity, error)) error {
	return s.Load(ctx, keys, func(e *Entity, held bool) { visit(e, e.shown(held)) })
}

func (e *Entity) shown(held bool) error {
	switch {
	case held, e.unsummed():
		return ErrHeld
	case e.Abandoned:
		return &abandonedError{e.Key}
	case e.Damaged, e.SetAside:
		return &damageError{e.Key}
	case e.body == "" && e.Incomplete:
		return fmt.Errorf("%w: its events expired before a lost state was rebuilt", ErrNotFound)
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
		sh := &s.shards[n]
		err := sh.scanHash(ctx, sh.entities, walkPage, func(pairs []string) error {
			entities := make([]*Entity, 0, len(pairs)/2)
			for i := 0; i < len(pairs); i += 2 {
				if key, ok := schemas.ParseKey(pairs[i]); ok {
					entities = append(entities, sh.decode(key, pairs[i+1]))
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
