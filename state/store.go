// Package state keeps scans, changes, targets, positions and the outbox in Redis, and is the only
// package that speaks to it. docs/storage.md describes the format.
//
// It is the engine of the scorestream command: a Store is opened with a type that is
// internal to this module, so other programs cannot use one.
package state

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"errors"
	"fmt"
	"math/bits"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// format is the version of the key layout and of the encodings.
const format = "2"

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
	// ErrOvertaken says that another process has finished or undone a piece of work in several steps.
	ErrOvertaken = errors.New("another process has taken over this work")

	errConflict = errors.New("another writer came first")
	errSetAside = errors.New("a damaged entity has been set aside")
	errTooLarge = errors.New("a round has more keys than one command may name, or more bytes than it may read")
	errUpgrade  = errors.New("the state in Redis has format 1, and must be upgraded first")
)

//go:embed lua
var lua embed.FS

// script joins some files of Lua.
func script(names ...string) *redis.Script {
	var source []byte
	for _, name := range names {
		part, err := lua.ReadFile("lua/" + name)
		if err != nil {
			panic(err)
		}
		source = append(source, part...)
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
	client    client
	address   string
	shards    [Shards]shard
	conflicts atomic.Int64
	// damaged holds the keys whose stored bytes a reader could not read, until they are set aside.
	damaged sync.Map
}

// shard holds the names of a shard's keys, and what this process knows of its past.
type shard struct {
	store  *Store
	client client
	number int
	prefix string
	// docs/storage.md says what each key holds.
	meta, hold, entities, outbox, index, changed, saving string
	deleted, rebuilding, abandoned, spare, garbage       string
	rollups, outdated                                    string
	// seen is the highest clock that the shard is known to have had, from what this process
	// wrote and read, and from published revisions. One whose clock is lower has lost writes.
	seen atomic.Int64
	// suspect says that a write found a position missing, and no recovery has followed.
	suspect atomic.Bool
}

func newStore(c redis.UniversalClient, address, namespace string) *Store {
	s := &Store{client: client{c}, address: address}
	for i := range s.shards {
		prefix := "scorestream:" + namespace + ":{" + tags[i] + "}:"
		s.shards[i] = shard{
			store: s, client: s.client, number: i, prefix: prefix, meta: prefix + "meta", hold: prefix + "hold",
			entities: prefix + "entities", outbox: prefix + "outbox", index: prefix + "index",
			changed: prefix + "changed", saving: prefix + "saving", deleted: prefix + "deleted",
			rebuilding: prefix + "rebuilding", abandoned: prefix + "abandoned", spare: prefix + "spare", garbage: prefix + "garbage",
			rollups: prefix + "rollups", outdated: prefix + "outdated",
		}
	}
	return s
}

// No key holds a user's id: some servers take the last braces in a key for its hash tag.

func (sh *shard) page(generation string, node int) string {
	return sh.prefix + "p:" + generation + ":" + strconv.Itoa(node)
}

func (sh *shard) ruleCounts(generation string) string { return sh.prefix + "c:" + generation }

func (sh *shard) sums(rollupID string) string {
	return sh.prefix + "u:" + hex.EncodeToString([]byte(digest(rollupID)))
}

func digest(id string) string {
	sum := sha256.Sum256([]byte(id))
	return string(sum[:12])
}

// ShardOf returns the number of the shard that holds a key.
func ShardOf(key schemas.Key) int { return int(xxhash.Sum64String(key.ID) % Shards) }

func (s *Store) shardOf(key schemas.Key) *shard { return &s.shards[ShardOf(key)] }

func byShard(keys []schemas.Key) (shares [Shards][]schemas.Key) {
	for _, key := range keys {
		n := ShardOf(key)
		shares[n] = append(shares[n], key)
	}
	return shares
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
//
//go:noinline
func (s *Store) Close() { _ = redisOf(s.client).Close() }

func writeError(err error) error {
	if strings.Contains(err.Error(), "OOM command not allowed") {
		return fmt.Errorf("write to Redis, which is out of memory (raise its maxmemory): %w", err)
	}
	return fmt.Errorf("write to Redis: %w", err)
}

func checkFormat(stored string) error {
	if stored == "" || stored == format || stored == format1 {
		return nil
	}
	return backoff.Permanent(fmt.Errorf("the state in Redis has format %q, and this scorestream knows only formats up to %s: run a newer release", stored, format))
}

// Set is a set of shards, one bit each.
type Set uint32

// AllShards is the set of every shard.
const AllShards Set = 1<<Shards - 1

// Has reports whether a shard is in the set.
func (s Set) Has(shard int) bool { return s&(1<<shard) != 0 }

// Len returns the number of shards in the set.
func (s Set) Len() int { return bits.OnesCount32(uint32(s)) }
