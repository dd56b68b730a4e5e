package state

import (
	"context"
	"errors"
	"slices"
	"sort"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

const (
	// shardsAtOnce is enough for one shard's merge to overlap another's wait for Redis.
	shardsAtOnce = 4
	// lightBatch is the most events whose time goes to waiting rather than merging. Their shards all go at once.
	lightBatch = 1024
)

// Batch is a run of events to apply, or of a snapshot's parts.
type Batch struct {
	InForce *InForce
	// Inputs are in order of offset within each partition.
	Inputs []*Input
	// Sorted says that they are in order of shard too, which spares a pass over them.
	Sorted bool
	// Cursor, if set, is moved past the inputs in the shards that they touch. The inputs must
	// then be all the events from where the cursor last went. A cursor of InSteps only counts.
	Cursor *Cursor
	// Cache, if set, holds what earlier batches have read and written.
	Cache *Cache
	// Reject, if set, is called with the inputs that their entity rejects, before any
	// position passes them. It must be safe for concurrent use.
	Reject func(context.Context, []*Input) error
	// Applied, if set, is called with inputs once they are stored. It must be safe for concurrent use.
	Applied func([]*Input)
	// DryRun sets the inputs' outcomes and writes nothing.
	DryRun bool
	// Task, if set, is the task that the batch is a step of. If it is over, Apply returns ErrOvertaken.
	Task *Task
}

// light reports whether the batch is one of a loop that is keeping up, and takes little memory. However
// small the event of a change is, what is stored of it can be half a megabyte.
func (b *Batch) light() bool {
	return b.Sorted && len(b.Inputs) <= lightBatch && !slices.ContainsFunc(b.Inputs, func(in *Input) bool { return in.Key().Kind == schemas.Change })
}

func (b *Batch) shares() (shares [Shards][]*Input) {
	rest := b.Inputs
	for n := 0; n < Shards && b.Sorted; n++ {
		end := sort.Search(len(rest), func(i int) bool { return ShardOf(rest[i].Key()) > n })
		shares[n], rest = rest[:end], rest[end:]
	}
	for _, in := range rest {
		n := ShardOf(in.Key())
		shares[n] = append(shares[n], in)
	}
	return shares
}

// Apply merges a batch into the state. After an error, part of it may have been applied;
// applying it again is harmless.
func (s *Store) Apply(ctx context.Context, b *Batch) (Result, error) {
	cache := b.Cache
	if cache == nil || b.DryRun {
		cache = NewCache(uncachedBudget)
	}
	defer cache.trim()
	shares, touched := b.shares(), Set(0)
	for n := range shares {
		touched |= Set(bit(len(shares[n]) > 0, 1<<n))
	}
	atOnce, spaces := shardsAtOnce, workspaces
	if b.light() {
		atOnce, spaces = Shards, lightWorkspaces
	}
	return s.eachShard(ctx, touched, atOnce, func(ctx context.Context, sh *shard) (Result, error) {
		inputs := shares[sh.number]
		return s.inRounds(ctx, len(inputs), func(from, to int) *round {
			r := newRound(sh, b, cache, takeWorkspace(spaces))
			r.takeInputs(inputs[from:to])
			return r
		})
	})
}

// uncachedBudget bounds what one call keeps of the pages that it reads, when it is given no cache.
const uncachedBudget = 16 << 20

// Advance moves the cursor to next in every shard, which also proves that none has lost writes.
func (s *Store) Advance(ctx context.Context, inForce *InForce, cursor *Cursor, next offsets.Map) (Result, error) {
	return s.eachShard(ctx, AllShards, Shards, func(ctx context.Context, sh *shard) (Result, error) {
		return sh.begin(inForce).commit(ctx, cursor.shard(sh.number), next)
	})
}

func (s *Store) eachShard(ctx context.Context, set Set, atOnce int, work func(context.Context, *shard) (Result, error)) (all Result, err error) {
	var mu sync.Mutex
	next := 0
	// take returns the next shard to work on, or nil once one has failed.
	take := func(result Result, failure error) *shard {
		mu.Lock()
		defer mu.Unlock()
		if all.Add(result); err == nil {
			err = failure
		}
		for ; next < Shards && err == nil; next++ {
			if set.Has(next) {
				next++
				return &s.shards[next-1]
			}
		}
		return nil
	}
	worker := func() error {
		for sh := take(Result{}, nil); sh != nil; {
			sh = take(work(ctx, sh))
		}
		return nil
	}
	var group errgroup.Group
	for range min(atOnce, set.Len()) - 1 {
		group.Go(worker)
	}
	_, _ = worker(), group.Wait()
	return all, err
}

// inRounds works through n inputs or keys in rounds, each of which takes as many as it may of
// a range. Rounds go in order and each moves the positions, so a rollback between two is seen like any other.
func (s *Store) inRounds(ctx context.Context, n int, begin func(from, to int) *round) (all Result, err error) {
	turn := newToken(time.Now())
	for done, limit, conflicts := 0, n, 0; done < n; {
		r := begin(done, min(done+limit, n))
		r.turn = turn
		result, err := r.run(ctx)
		all.Add(result)
		switch {
		case err == nil:
			done, limit, conflicts = done+r.taken, min(2*limit, n), 0
		case errors.Is(err, errTooLarge) && r.taken > 1:
			limit, err = r.taken/2, nil
		case errors.Is(err, errSetAside):
			err = nil
		case errors.Is(err, errConflict):
			s.conflicts.Add(1)
			if conflicts++; conflicts > conflictsBeforeTurn {
				// The round has outlasted its turn, or is a dry run and may take none.
				limit = max(1, r.taken/2)
			}
			if err = ctx.Err(); err == nil && conflicts >= conflictsBeforeTurn && !r.batch.DryRun {
				err = r.takeTurn(ctx, r.batch.InForce, turn)
			}
		}
		if err != nil {
			return all, err
		}
	}
	return all, nil
}
