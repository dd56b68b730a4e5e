package state

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// shardsAtOnce is enough for one shard's merge to overlap another's wait for Redis.
const shardsAtOnce = 4

// Batch is a run of events to apply.
type Batch struct {
	InForce *InForce
	// Inputs are in order of offset within each partition.
	Inputs []Input
	// Cursor, if set, is moved to Next in the shards that the inputs touch. The inputs must
	// then be all the events between where the cursor last went and Next.
	Cursor *Cursor
	Next   offsets.Map
	// Reject, if set, is called with the inputs that their entity rejects, before any
	// position passes them. It must be safe for concurrent use.
	Reject func(context.Context, []*Input) error
	// DryRun sets the inputs' outcomes and writes nothing.
	DryRun bool
}

// Apply merges a batch into the state. After an error, part of it may have been applied;
// applying it again is harmless.
func (s *Store) Apply(ctx context.Context, b *Batch) (Result, error) {
	var shares [Shards][]*Input
	for i := range b.Inputs {
		n := ShardOf(b.Inputs[i].Event.Key())
		if shares[n] == nil {
			shares[n] = make([]*Input, 0, len(b.Inputs)/Shards*5/4+1)
		}
		shares[n] = append(shares[n], &b.Inputs[i])
	}
	var touched Set
	for n := range shares {
		touched |= Set(bit(len(shares[n]) > 0, 1<<n))
	}
	return s.eachShard(ctx, touched, func(ctx context.Context, sh *shard) (Result, error) {
		return s.applyShare(ctx, sh, b, shares[sh.number])
	})
}

// Advance moves the cursor to next in every shard, which also proves that none has lost writes.
func (s *Store) Advance(ctx context.Context, inForce *InForce, cursor *Cursor, next offsets.Map) (Result, error) {
	return s.eachShard(ctx, AllShards, func(ctx context.Context, sh *shard) (Result, error) {
		return sh.begin(inForce).commit(ctx, cursor.shard(sh.number), next)
	})
}

func (s *Store) eachShard(ctx context.Context, set Set, work func(context.Context, *shard) (Result, error)) (all Result, err error) {
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(shardsAtOnce)
	failed := func() bool {
		mu.Lock()
		defer mu.Unlock()
		return err != nil
	}
	for n := range s.shards {
		if !set.Has(n) {
			continue
		}
		group.Go(func() error {
			if failed() {
				return nil
			}
			result, failure := work(ctx, &s.shards[n])
			mu.Lock()
			defer mu.Unlock()
			if all.add(result); err == nil {
				err = failure
			}
			return nil
		})
	}
	_ = group.Wait()
	return all, err
}

// applyShare applies a shard's inputs in rounds. Each round takes the inputs in order and
// moves the positions past them, so a rollback between two rounds is seen like any other.
func (s *Store) applyShare(ctx context.Context, sh *shard, b *Batch, inputs []*Input) (all Result, err error) {
	for limit, conflicts := len(inputs), 0; len(inputs) > 0; {
		r := newRound(sh, inputs[:min(limit, len(inputs))])
		next := b.Next
		if len(r.inputs) < len(inputs) {
			next = r.next()
		}
		result, err := r.run(ctx, b, next)
		if errors.Is(err, errConflict) {
			// A long round would lose for ever to another instance's short ones.
			conflicts++
			limit = max(1, len(r.inputs)/2)
			err = s.afterConflict(ctx, conflicts)
		} else if err == nil {
			all.add(result)
			inputs, limit, conflicts = inputs[len(r.inputs):], min(2*limit, len(inputs)), 0
		}
		if err != nil {
			return all, err
		}
	}
	return all, nil
}

func (s *Store) afterConflict(ctx context.Context, inARow int) error {
	s.conflicts.Add(1)
	if inARow < 3 {
		return ctx.Err()
	}
	return backoff.Sleep(ctx, rand.N(time.Duration(min(inARow, 20))*200*time.Microsecond))
}

// roundWeight bounds the memory of a round, and the time for which it occupies Redis.
const roundWeight = 2048

// weight reflects that a change can hold half a megabyte, and a scan a few kilobytes.
func weight(key schemas.Key) int {
	if key.Kind == schemas.Change {
		return roundWeight / 32
	}
	return 1
}

// firstRound returns as many of the keys as one round may read.
func firstRound(keys []schemas.Key) []schemas.Key {
	total := 0
	for i, key := range keys {
		if total += weight(key); total > roundWeight {
			return keys[:i]
		}
	}
	return keys
}
