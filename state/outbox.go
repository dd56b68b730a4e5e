package state

import (
	"context"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// The write that changes scores also leaves a mark in the outbox, which lists their keys. The
// mark goes only when Kafka has, for each of those, a score read with it or after it. So a
// process may die at any point, and any other can finish for it.

var clearScript = script("clear.lua")

// Score is a score that awaits publication.
type Score struct {
	Key schemas.Key
	// Data is nil for a tombstone.
	Data     []byte
	Revision int64
	// Unweighted says that the score was just computed, and leaves out some severity.
	Unweighted bool
}

// Mark is a field of a shard's outbox, and the token of the write that set it.
type Mark struct {
	shard        int
	field, token string
}

// fillOutbox gives a write one mark, named by its token. Nothing leaves the outbox of a held shard,
// so there each key has a mark of its own, which the next write replaces.
func (t *txn) fillOutbox() {
	var pairs []string
	mark := func(field string, keys []string) {
		value := append(make([]byte, 0, tokenBytes+len(keys)*(len(keys[0])+8)), t.token...)
		for _, key := range keys {
			value = appendText(value, key)
		}
		pairs, t.result.Marks = append(pairs, field, frozen(value)), append(t.result.Marks, Mark{t.number, field, t.token})
	}
	if !t.rebuilding && len(t.marked) > 0 {
		mark(t.token, t.marked)
	}
	for i := 0; t.rebuilding && i < len(t.marked); i++ {
		mark(t.marked[i], t.marked[i:i+1])
	}
	t.commands.addAll("HSET", t.outbox, pairs)
}

// Published clears the marks whose scores Kafka has acknowledged.
func (s *Store) Published(ctx context.Context, marks []Mark) error {
	return s.clear(ctx, marks, func(sh *shard) string { return sh.outbox })
}

// clearMeta removes a field of meta, if it still has some value.
func (sh *shard) clearMeta(ctx context.Context, field, value string) error {
	return sh.store.clear(ctx, []Mark{{sh.number, field, value}}, func(sh *shard) string { return sh.meta })
}

// clear removes the fields that no later write has set anew, from one hash of their shards.
func (s *Store) clear(ctx context.Context, marks []Mark, hash func(*shard) string) error {
	var unique [Shards][]string
	var shared [Shards][]Mark
	for _, m := range marks {
		if m.field == m.token {
			unique[m.shard] = append(unique[m.shard], m.field)
		} else {
			shared[m.shard] = append(shared[m.shard], m)
		}
	}
	send := func(eval func(context.Context, redis.Scripter, []string, ...any) *redis.Cmd) error {
		pipe := redisOf(s.client).Pipeline()
		for n := range s.shards {
			for fields := range slices.Chunk(unique[n], maxArgs) {
				pipe.HDel(ctx, hash(&s.shards[n]), fields...)
			}
			for part := range slices.Chunk(shared[n], maxArgs) {
				args := make([]any, 2*len(part))
				for i := range part {
					args[i], args[len(part)+i] = &part[i].field, &part[i].token
				}
				eval(ctx, pipe, []string{hash(&s.shards[n])}, args...)
			}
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

// Unpublished calls yield with the current scores of the entities in some shards that have been marked
// for at least age. It returns the shards that have more to come: they are held, or an entity is being rebuilt.
func (s *Store) Unpublished(ctx context.Context, set Set, age time.Duration, yield func(Result) error) (held Set, err error) {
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

func (sh *shard) unpublished(ctx context.Context, age time.Duration, yield func(Result) error) error {
	// The rebuilding is looked at first: its end marks the outbox.
	for cursor, unfinished := "0", false; ; {
		replies, held, err := sh.read(ctx, commands{{"EXISTS", sh.rebuilding, nil}, {"HSCAN", sh.outbox, []string{cursor, "COUNT", "500"}}})
		if err != nil || held {
			return heldOr(err)
		}
		var pairs []string
		cursor, pairs = scanReply(replies[1])
		keys, marks := readMarks(sh.number, pairs, age)
		damaged := false
		err = sh.load(ctx, keys, func(entities []*Entity, held bool) error {
			if held {
				return ErrHeld
			}
			var found Result
			for _, e := range entities {
				if damaged = damaged || e.Damaged; e.Revision > 0 && !e.SetAside && !e.unsummed() {
					found.Scores = append(found.Scores, Score{Key: e.Key, Data: e.Data(), Revision: e.Revision})
				}
			}
			return yield(found)
		})
		// A damaged entity's mark may go only once it is set aside, whose end marks it again.
		if err == nil && len(marks) > 0 && !damaged {
			err = yield(Result{Marks: marks})
		}
		switch unfinished = unfinished || damaged || number(replies[0]) == 1; {
		case err == nil && cursor == "0" && unfinished:
			return ErrHeld
		case err != nil || cursor == "0":
			return err
		}
	}
}

func readMarks(shard int, pairs []string, age time.Duration) (keys []schemas.Key, marks []Mark) {
	listed := map[string]bool{}
	for i := 0; i < len(pairs); i += 2 {
		if time.Since(tokenTime(pairs[i+1])).Abs() < age {
			continue
		}
		r := reader{rest: pairs[i+1]}
		marks = append(marks, Mark{shard, pairs[i], r.take(min(tokenBytes, len(r.rest)))})
		for r.rest != "" {
			name := r.text()
			if key, ok := schemas.ParseKey(name); ok && !listed[name] {
				keys, listed[name] = append(keys, key), true
			}
		}
	}
	return keys, marks
}

func heldOr(err error) error {
	if err == nil {
		return ErrHeld
	}
	return err
}

// Mark has keys published again, and moves a cursor, if there is one, in the same writes.
// Marking a key again and again takes no more room.
func (s *Store) Mark(ctx context.Context, inForce *InForce, keys []schemas.Key, cursor *Cursor, next offsets.Map) (marked Set, err error) {
	shares := byShard(keys)
	for n := range shares {
		marked |= Set(bit(len(shares[n]) > 0, 1<<n))
	}
	written := marked
	if cursor != nil {
		written = AllShards
	}
	_, err = s.eachShard(ctx, written, shardsAtOnce, func(ctx context.Context, sh *shard) (Result, error) {
		t := sh.begin(inForce)
		t.token, t.rebuilding = newToken(time.Unix(0, 0)), true
		for _, key := range shares[sh.number] {
			t.marked = append(t.marked, key.String())
		}
		return t.commit(ctx, cursor.shard(sh.number), next)
	})
	return marked, err
}
