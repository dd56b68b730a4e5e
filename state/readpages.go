package state

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/schemas"
)

const (
	// pagesPerRead bounds the time for which one read occupies Redis.
	pagesPerRead = 8
	// pagesPerPart does the same in bulk, and bounds the size of a snapshot's part.
	pagesPerPart = 32
)

// pageReader reads pages together with their entity.
type pageReader struct {
	*shard
	// bulk reads in a transaction, since a script copies and hashes every byte. A full Redis refuses that.
	bulk bool
}

func (sh pageReader) read(ctx context.Context, query commands) (replies []any, held bool, err error) {
	if !sh.bulk {
		return sh.shard.read(ctx, query)
	}
	pipe := redisOf(sh.client).TxPipeline()
	for _, c := range query {
		args := []any{c.name, c.key}
		for _, arg := range c.args {
			args = append(args, arg)
		}
		pipe.Do(ctx, args...)
	}
	done, err := pipe.Exec(ctx)
	for _, cmd := range done {
		replies = append(replies, cmd.(*redis.Cmd).Val())
	}
	if err != nil && !errors.Is(err, redis.Nil) {
		return nil, false, readError(err)
	}
	return replies, false, nil
}

// readWith runs a query and reads, at the same instant, an entity.
func (sh pageReader) readWith(ctx context.Context, key schemas.Key, query commands) (e *Entity, blob string, replies []any, held bool, err error) {
	replies, held, err = sh.read(ctx, append(query, command{"HGET", sh.entities, []string{key.String()}}))
	if _, refused := errors.AsType[redis.Error](err); refused && strings.Contains(err.Error(), "WRONGTYPE") {
		err = sh.store.damage(key)
	}
	if err != nil {
		return nil, "", nil, false, err
	}
	blob = text(replies[len(query)])
	if e = sh.decode(key, blob); e.Damaged {
		return nil, "", nil, false, &damageError{key}
	}
	return e, blob, replies[:len(query)], held, nil
}

func (sh *shard) runsIn(key schemas.Key, reply any) ([]string, error) {
	runs := texts(reply)
	if slices.ContainsFunc(runs, func(run string) bool { return !soundRun(run) }) {
		return nil, sh.store.damage(key)
	}
	return runs, nil
}

// readPages calls visit with the runs that cover a range of hashes, some pages at a time, each time with the
// entity as it was at that instant and the hash that it has come to. It starts from what e says of
// the pages. A record that is there throughout comes at least once, however the pages split meanwhile.
func (sh pageReader) readPages(ctx context.Context, e *Entity, from, to uint64, visit func(e *Entity, blob string, runs []string, reached uint64) error) error {
	most := pagesPerRead
	if sh.bulk {
		most = pagesPerPart
	}
	for from < to {
		var query commands
		reached := from
		for e.pages > 0 && reached < to && len(query) < most {
			node := pageOf(reached, e.pages)
			query.add("LRANGE", sh.page(e.generation, node), "0", "-1")
			_, reached = hashesOf(node)
		}
		now, blob, replies, _, err := sh.readWith(ctx, e.Key, query)
		if err != nil {
			return err
		}
		var runs []string
		switch {
		case now.pages == 0:
			reached = to
		case now.generation != e.generation || e.pages == 0:
			reached = from
		default:
			// Of the pages that were asked for, those count that come before the first which has split.
			asked := replies
			for reached = from; len(asked) > 0 && pageOf(reached, now.pages) == pageOf(reached, e.pages); asked = asked[1:] {
				more, err := sh.runsIn(e.Key, asked[0])
				if err != nil {
					return err
				}
				runs = append(runs, more...)
				_, reached = hashesOf(pageOf(reached, e.pages))
			}
		}
		if e = now; reached > from {
			if err := visit(e, blob, runs, reached); err != nil {
				return err
			}
		}
		from = reached
	}
	return nil
}

// readRecords is readPages for the latest records, in order of hash.
func (sh *shard) readRecords(ctx context.Context, e *Entity, from, to uint64, visit func(e *Entity, records []record) error) error {
	return pageReader{shard: sh}.readPages(ctx, e, from, to, func(e *Entity, _ string, runs []string, reached uint64) error {
		records, ok := appendRecords(nil, e.inline)
		for i := 0; i < len(runs) && ok; i++ {
			records, ok = appendRecords(records, recordsIn(runs[i]))
		}
		if !ok {
			return sh.store.damage(e.Key)
		}
		records = slices.DeleteFunc(new(scratch).latest(records), func(r record) bool { return r.hash < from || r.hash >= to })
		from = reached
		return visit(e, records)
	})
}
