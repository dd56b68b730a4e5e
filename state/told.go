package state

import (
	"context"
	"encoding/hex"
	"errors"

	"github.com/redis/go-redis/v9"
)

var toldScript = script("arguments.lua", "told.lua")

// Told is one notifier's records of what it has told its receivers. They mean nothing to this package.
// Each write replaces a token, so a writer learns both of another writer and of writes that Redis has lost.
type Told struct {
	shard          *shard
	token, records string
}

// Told returns the records of the notifier with a name. They lie with the first shard.
func (s *Store) Told(notifier string) *Told {
	sh := &s.shards[0]
	records := sh.prefix + "told:" + hex.EncodeToString([]byte(digest(notifier)))
	return &Told{shard: sh, token: records + ":lease", records: records}
}

// Token returns the token of the last write, or "" if there was none.
func (t *Told) Token(ctx context.Context) (string, error) {
	token, err := redisOf(t.shard.client).Get(ctx, t.token).Result()
	if err != nil && !errors.Is(err, redis.Nil) {
		return "", readError(err)
	}
	return token, nil
}

// Write replaces the token and some records, of which a nil one is removed. If the token
// is not the expected one, it writes nothing and returns ErrOvertaken.
func (t *Told) Write(ctx context.Context, expected, next string, records map[string][]byte) error {
	var set, removed []string
	for name, value := range records {
		if value == nil {
			removed = append(removed, name)
		} else {
			set = append(set, name, string(value))
		}
	}
	var writes commands
	writes.addAll("HSET", t.records, set)
	writes.addAll("HDEL", t.records, removed)
	var a arguments
	a.key(t.token)
	a.text(expected, next)
	a.commands(writes)
	reply, err := runScript(ctx, t.shard.client, toldScript, &a)
	if err != nil {
		return writeError(err)
	}
	if text(reply[0]) != next {
		return ErrOvertaken
	}
	return nil
}

// Read returns all the records.
func (t *Told) Read(ctx context.Context) (map[string][]byte, error) {
	records := map[string][]byte{}
	return records, t.shard.scanHash(ctx, t.records, walkPage, func(pairs []string) error {
		for i := 0; i < len(pairs); i += 2 {
			records[pairs[i]] = []byte(pairs[i+1])
		}
		return nil
	})
}
