package state

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// The write that changes a score also marks its entity in the outbox, with its token. The
// mark goes only when Kafka has a score read with it or after it, and no later write has
// replaced it. So a process may die at any point, and any other can finish for it.

var clearScript = script("clear.lua")

// Score is a score that awaits publication.
type Score struct {
	Key schemas.Key
	// Data is nil for a tombstone.
	Data     []byte
	Revision int64
	// Unweighted says that the score was just computed, and leaves out some severity.
	Unweighted bool
	mark       string
}

func (e *Entity) score(mark string) Score {
	key, _ := schemas.ParseKey(e.Key.String())
	return Score{Key: key, Data: e.Data(), Revision: e.Revision, mark: mark}
}

// Published clears the marks of scores that Kafka has acknowledged.
func (s *Store) Published(ctx context.Context, scores []Score) error {
	var calls []call
	for n, share := range byShard(scores, func(s Score) schemas.Key { return s.Key }) {
		for part := range slices.Chunk(share, maxArgs) {
			args := make([]any, 2*len(part))
			for i := range part {
				args[i], args[len(part)+i] = part[i].Key.String(), &part[i].mark
			}
			calls = append(calls, call{s.shards[n].outbox, args})
		}
	}
	return s.clear(ctx, calls)
}

type call struct {
	key  string
	args []any
}

func (s *Store) clear(ctx context.Context, calls []call) error {
	send := func(eval func(context.Context, redis.Scripter, []string, ...any) *redis.Cmd) error {
		pipe := s.client.Pipeline()
		for _, c := range calls {
			eval(ctx, pipe, []string{c.key}, c.args...)
		}
		_, err := pipe.Exec(ctx)
		return err
	}
	// In a pipeline the client does not send a script that Redis has forgotten.
	err := send(clearScript.EvalSha)
	if redis.HasErrorPrefix(err, "NOSCRIPT") {
		err = send(clearScript.Eval)
	}
	if err != nil {
		return writeError(err)
	}
	return nil
}

// Unpublished calls yield with the current scores of the entities in some shards that have
// been marked for at least age. It returns the shards that it passed over as held.
func (s *Store) Unpublished(ctx context.Context, set Set, age time.Duration, yield func([]Score) error) (held Set, err error) {
	for n := range s.shards {
		if !set.Has(n) {
			continue
		}
		switch err := s.shards[n].unpublished(ctx, age, yield); {
		case err == ErrHeld: //nolint:errorlint // An error of yield's that wraps it is a failure.
			held |= 1 << n
		case err != nil:
			return held, err
		}
	}
	return held, nil
}

func (sh *shard) unpublished(ctx context.Context, age time.Duration, yield func([]Score) error) error {
	for cursor := "0"; ; {
		query := sh.newRead()
		query.add("HSCAN", sh.outbox, cursor, "COUNT", maxArgs)
		replies, held, err := sh.read(ctx, query)
		if err != nil || held {
			return heldOr(err)
		}
		var pairs []any
		cursor, pairs = scanReply(replies[0])
		var keys []schemas.Key
		marks := map[schemas.Key]string{}
		for i := 0; i < len(pairs); i += 2 {
			key, ok := schemas.ParseKey(text(pairs[i]))
			if mark := text(pairs[i+1]); ok && time.Since(markTime(mark)).Abs() >= age {
				keys, marks[key] = append(keys, key), mark
			}
		}
		err = sh.load(ctx, keys, func(entities []*Entity, held bool) error {
			if held {
				return ErrHeld
			}
			var scores []Score
			for _, e := range entities {
				if e.Damaged {
					return damaged(e.Key)
				}
				if e.token != "" {
					scores = append(scores, e.score(marks[e.Key]))
				}
			}
			return yield(scores)
		})
		if err != nil || cursor == "0" {
			return err
		}
	}
}

func heldOr(err error) error {
	if err == nil {
		return ErrHeld
	}
	return err
}

func markTime(mark string) time.Time {
	if len(mark) != tokenBytes {
		return time.Unix(0, 0)
	}
	return time.UnixMilli(int64(binary.BigEndian.Uint64([]byte(mark[:8])) >> 16))
}

// Mark has keys published again, and moves a cursor, if there is one, in the same writes.
// Its marks replace any that are there, since a publisher that is about to clear one may
// have been overtaken on the topic.
func (s *Store) Mark(ctx context.Context, inForce *InForce, keys []schemas.Key, cursor *Cursor, next offsets.Map) (marked Set, err error) {
	shares := byShard(keys, func(k schemas.Key) schemas.Key { return k })
	for n := range shares {
		marked |= Set(bit(len(shares[n]) > 0, 1<<n))
	}
	written := marked
	if cursor != nil {
		written = AllShards
	}
	mark := newToken(time.Unix(0, 0))
	_, err = s.eachShard(ctx, written, func(ctx context.Context, sh *shard) (Result, error) {
		t := sh.begin(inForce)
		for _, key := range shares[sh.number] {
			t.marks = append(t.marks, key.String(), &mark)
		}
		return t.commit(ctx, cursor.shard(sh.number), next)
	})
	return marked, err
}
