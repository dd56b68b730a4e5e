package state

import (
	"context"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
)

// A round that keeps losing to other writers takes its shard's turn, and their rounds then wait until it has written.
// A smaller round would not do: it takes as many trips to Redis as a large one, and so loses as often.
// A turn is only a courtesy. The guard holds whoever takes, loses or ends one.
const (
	// conflictsBeforeTurn is two, since the first may only have had a stale cache.
	conflictsBeforeTurn = 2
	// longestTurn is how long a holder that has died or stalled delays the shard.
	longestTurn = time.Second
	turnPoll    = 2 * time.Millisecond
)

// takeTurn waits for the turn and takes it. The next write of a round with the same token ends it.
func (sh *shard) takeTurn(ctx context.Context, inForce *InForce, token string) error {
	t := sh.begin(inForce)
	t.turn = token
	t.commands.add("HSET", sh.meta, "turn", token)
	_, err := t.commit(ctx, nil, nil)
	return err
}

// awaitTurn waits until another writer's turn is over, and ends one that lasts too long.
func (sh *shard) awaitTurn(ctx context.Context, token string) error {
	for began := time.Now(); time.Since(began) < longestTurn; {
		if err := backoff.Sleep(ctx, turnPoll); err != nil {
			return err
		}
		holder, err := redisOf(sh.client).HMGet(ctx, sh.meta, "turn").Result()
		if err != nil {
			return readError(err)
		}
		if text(holder[0]) != token {
			return nil
		}
	}
	return sh.clearMeta(ctx, "turn", token)
}
