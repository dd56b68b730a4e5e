// Package state keeps scans, changes, positions and the outbox in Redis, and is the only
// package that speaks to it. docs/storage.md describes the format.
//
// It is the engine of the scorestream command: a Store is opened with a type that is
// internal to this module, so other programs cannot use one.
package state

import (
	"embed"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// format is the version of the key layout and of the encodings.
const format = "1"

// Shards is the number of groups of keys. Each is written atomically, and can be lost alone.
const Shards = 16

// tags are the shards' hash tags. Their Cluster slots are evenly spaced, so that any
// number of masters with equal ranges get about equal shares.
var tags = [Shards]string{"0ax", "1oy", "2cx", "3bx", "4ex", "5zz", "6yz", "7xz", "8wz", "9vz", "aoo", "bed", "cli", "dcd", "eko", "fad"}

var (
	// ErrLost says that Redis no longer holds something that was written to it.
	ErrLost = errors.New("the state in Redis has lost writes")
	// ErrSuperseded says that newer rules are in force than those given.
	ErrSuperseded = errors.New("newer rules are in force")
	// ErrHeld says that a score is held back while its state is rebuilt.
	ErrHeld = errors.New("the score is being rebuilt")
	// ErrNotFound says that no event has named the scan or change, or that it was deleted.
	ErrNotFound = errors.New("no such score")

	errConflict = errors.New("another writer came first")
)

//go:embed lua
var lua embed.FS

func script(name string) *redis.Script {
	source, err := lua.ReadFile("lua/" + name)
	if err != nil {
		panic(err)
	}
	return redis.NewScript(string(source))
}

// InForce is what scores depend on besides the events. It is never modified.
type InForce struct {
	Rules *scoring.Rules
	// Epoch rises with each change of rules. Redis refuses a write under an older one.
	Epoch int64
	// Deleted gives, for each deleted key, the ends of the input when it was deleted.
	Deleted map[schemas.Key]offsets.Map
}

// Store is the state of one namespace. It is safe for concurrent use.
type Store struct {
	client    redis.UniversalClient
	address   string
	shards    [Shards]shard
	conflicts atomic.Int64
}

// shard holds the names of a shard's keys, and what this process knows of its past.
type shard struct {
	client                                      redis.UniversalClient
	number                                      int
	prefix, meta, hold, entities, outbox, index string
	// seen is the highest clock that the shard is known to have had, from what this process
	// wrote and read, and from published revisions. One whose clock is lower has lost writes.
	seen atomic.Int64
	// suspect says that a write found a position missing, and no recovery has followed.
	suspect atomic.Bool
}

func newStore(client redis.UniversalClient, address, namespace string) *Store {
	s := &Store{client: client, address: address}
	for i := range s.shards {
		prefix := "scorestream:" + namespace + ":{" + tags[i] + "}:"
		s.shards[i] = shard{
			client: client, number: i, prefix: prefix, meta: prefix + "meta", hold: prefix + "hold",
			entities: prefix + "entities", outbox: prefix + "outbox", index: prefix + "index",
		}
	}
	return s
}

func (sh *shard) violations(scanID string) string { return sh.prefix + "v:" + scanID }
func (sh *shard) ruleCounts(scanID string) string { return sh.prefix + "r:" + scanID }

// ShardOf returns the number of the shard that holds a key.
func ShardOf(key schemas.Key) int { return int(xxhash.Sum64String(key.ID) % Shards) }

func (s *Store) shardOf(key schemas.Key) *shard { return &s.shards[ShardOf(key)] }

func byShard[T any](items []T, key func(T) schemas.Key) (groups [Shards][]T) {
	for _, item := range items {
		n := ShardOf(key(item))
		groups[n] = append(groups[n], item)
	}
	return groups
}

// Saw tells the store of a revision on the score topic, which Redis must once have held.
func (s *Store) Saw(key schemas.Key, revision int64) {
	if revision < maxRevision {
		s.shardOf(key).saw(revision)
	}
}

// maxRevision is beyond any clock, yet leaves room to count on below 2^53.
const maxRevision = 3 << 51

func (sh *shard) saw(clock int64) {
	for old := sh.seen.Load(); clock > old && !sh.seen.CompareAndSwap(old, clock); {
		old = sh.seen.Load()
	}
}

// Conflicts returns how many writes have had to be made again.
func (s *Store) Conflicts() int64 { return s.conflicts.Load() }

// Close ends the connections.
func (s *Store) Close() { _ = s.client.Close() }

func writeError(err error) error {
	if strings.Contains(err.Error(), "OOM command not allowed") {
		return fmt.Errorf("write to Redis, which is out of memory (raise its maxmemory): %w", err)
	}
	return fmt.Errorf("write to Redis: %w", err)
}

func checkFormat(stored string) error {
	if stored == "" || stored == format {
		return nil
	}
	return backoff.Permanent(fmt.Errorf("the state in Redis has format %q, and this scorestream knows only format %s: run a newer release", stored, format))
}

// Set is a set of shards, one bit each.
type Set uint32

// AllShards is the set of every shard.
const AllShards Set = 1<<Shards - 1

// Has reports whether a shard is in the set.
func (s Set) Has(shard int) bool { return s&(1<<shard) != 0 }
