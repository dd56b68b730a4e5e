package state

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

const (
	// roundWeight bounds the memory of a round, and the time for which it occupies Redis.
	roundWeight = 2048
	// roundBytes does the same for entities and parts that turn out to be large.
	roundBytes = 4 << 20
	// maxRoundInputs keeps the number of a round's facts within orderBits.
	maxRoundInputs = 1 << 18
)

// weight reflects that a change takes more work than a scan. It also keeps
// a write of small entities within maxKeysAndArgs, beyond which Redis has to copy it twice.
func weight(key schemas.Key) int {
	if key.Kind == schemas.Scan {
		return 5
	}
	return 8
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

// round is one read, merge and guarded write of some of a shard's inputs, or an edit of some of its entities.
type round struct {
	*shard
	batch *Batch
	cache *shardCache
	// edit, if set, is called with each member in place of a merge.
	edit   func(*round, *member)
	inputs []*Input
	*workspace
	// taken is the number of inputs or keys that the round has taken on.
	taken int
	turn  string
	txn   *txn
}

func newRound(sh *shard, b *Batch, cache *Cache, space *workspace) *round {
	return &round{shard: sh, batch: b, cache: &cache.shards[sh.number], workspace: space}
}

// takeInputs takes as many of the inputs as one round may.
func (r *round) takeInputs(inputs []*Input) {
	inputs = inputs[:min(len(inputs), maxRoundInputs)]
	places, counts, owners := r.places, []int(nil), r.owners[:0]
	var keys []schemas.Key
	total, bytes, place := 0, 0, 0
	for _, in := range inputs {
		if in.part != nil {
			if bytes += len(in.part.records); bytes > roundBytes && len(owners) > 0 {
				break
			}
		}
		if key := in.Key(); len(keys) == 0 || key != keys[place] {
			var known bool
			if place, known = places[key]; !known {
				if total += weight(key); total > roundWeight {
					break
				}
				place, places[key] = len(keys), len(keys)
				keys, counts = append(keys, key), append(counts, 0)
			}
		}
		counts[place]++
		owners = append(owners, int32(place))
	}
	r.takeKeys(keys)
	r.inputs, r.taken = inputs[:len(owners)], len(owners)
	r.owners, r.grouped = owners, slices.Grow(r.grouped[:0], len(owners))
	sorted := r.grouped[:len(owners)]
	for i := range r.members {
		r.members[i].inputs, sorted = sorted[:0:counts[i]], sorted[counts[i]:]
	}
	for i, owner := range owners {
		m := &r.members[owner]
		m.inputs = append(m.inputs, inputs[i])
	}
}

func (r *round) takeKeys(keys []schemas.Key) {
	r.members, r.taken = slices.Grow(r.members, len(keys))[:len(keys)], len(keys)
	r.decoded = slices.Grow(r.decoded[:0], len(keys))[:len(keys)]
	for i, key := range keys {
		m := &r.members[i]
		// The key is cut from a string of its own, so that it does not keep a whole fetch in memory.
		m.field = key.String()
		m.key = schemas.Key{Kind: key.Kind, ID: m.field[len(key.Kind)+1:]}
	}
}

// next returns the offsets after the round's own inputs.
func (r *round) next() offsets.Map {
	if cursor := r.batch.Cursor.shard(r.number); cursor == nil || cursor.steps != nil {
		return nil
	}
	next := offsets.Map{}
	for i, in := range r.inputs {
		if i+1 == len(r.inputs) || r.inputs[i+1].Partition != in.Partition {
			next[*in.Partition] = in.Offset + 1
		}
	}
	return next
}

func (r *round) run(ctx context.Context) (Result, error) {
	defer r.release()
	result, err := r.attempt(ctx)
	if errors.Is(err, errConflict) {
		// The conflict may be with this very write, sent again because its reply was lost.
		r.cache.wary, result.Pending = waryRounds, 1<<r.number
	}
	if damage, ok := errors.AsType[*damageError](err); ok && !r.batch.DryRun {
		// One damaged entity must not hold up the others. The round is then made again.
		r.cache.wary = waryRounds
		if result, err = r.store.SetAside(ctx, r.batch.InForce, []schemas.Key{damage.key}); err == nil {
			err = errSetAside
		}
	}
	return result, err
}

func (r *round) attempt(ctx context.Context) (Result, error) {
	if err := r.load(ctx); err != nil {
		return Result{}, err
	}
	r.txn = r.begin(r.batch.InForce)
	r.txn.token = r.txn.token[:writerFrom] + r.cache.writer + r.txn.token[writerTo:]
	r.txn.rebuilding, r.txn.scratch, r.txn.turn = r.cache.held, &r.scratch, r.turn
	r.txn.reserve(len(r.members))
	if err := r.merge(ctx); err != nil || r.batch.DryRun {
		return Result{}, err
	}
	if err := r.storeRecords(ctx); err != nil {
		return Result{}, err
	}
	for i := range r.members {
		r.txn.store(&r.members[i])
	}
	if err := r.reject(ctx); err != nil {
		return Result{}, err
	}
	r.batch.Task.require(r.txn)
	result, err := r.txn.commit(ctx, r.batch.Cursor.shard(r.number), r.next())
	if err == nil {
		r.cache.held = result.Held != 0
		if r.keep(); r.batch.Applied != nil {
			r.batch.Applied(r.inputs)
		}
	}
	return result, err
}

// load gives each member its entity: from the cache, unless there are signs of another writer.
func (r *round) load(ctx context.Context) error {
	var fields []string
	var unsure []*member
	now := time.Now().UnixNano()
	for i := range r.members {
		m := &r.members[i]
		m.cached = r.cache.entry(m.key.Kind, m.field)
		if m.cached.used = now; m.cached.blob == "" || r.cache.wary > 0 {
			fields, unsure = append(fields, m.field), append(unsure, m)
		}
	}
	if n, err := r.fitting(ctx, fields); err != nil || n < len(fields) {
		return cmp.Or(err, errTooLarge)
	}
	if r.cache.wary = max(0, r.cache.wary-1); len(fields) > 0 {
		pipe := redisOf(r.client).Pipeline()
		hold, blobs := pipe.Exists(ctx, r.hold), pipe.HMGet(ctx, r.entities, fields...)
		if _, err := pipe.Exec(ctx); err != nil {
			return readError(err)
		}
		r.cache.held = hold.Val() == 1
		for i, m := range unsure {
			if blob := text(blobs.Val()[i]); blob != m.cached.blob {
				if m.cached.blob != "" {
					r.cache.wary = waryRounds
				}
				r.cache.setBlob(m.cached, blob)
				m.cached.version++
			}
		}
	}
	for i := range r.members {
		m := &r.members[i]
		e := r.decoded[i].decode(m.key, m.cached.blob)
		m.entity, m.deletedAt = e, r.batch.InForce.Deleted[m.key]
		m.stored = stored{e.token, e.listing, e.contribution, e.generation, e.epoch, e.size + int64(len(e.inline)), e.pages, e.SetAside, e.Abandoned}
		if m.cached.generation != e.generation {
			r.cache.dropPages(m.cached)
			m.cached.generation = strings.Clone(e.generation)
		}
		if e.Damaged && r.batch.DryRun {
			m.entity = newEntity(m.key)
		} else if e.Damaged {
			if err := r.salvage(ctx, m); err != nil {
				return err
			}
		}
	}
	return nil
}

// merge applies the members' inputs, or the edit.
func (r *round) merge(ctx context.Context) error {
	space := r.workspace
	var visits []*visit
	for i := range r.members {
		m := &r.members[i]
		if m.scratch = &space.scratch; m.entity.Damaged || (len(m.inputs) > 0 && m.inputs[0].part != nil && m.inputs[0].part.damaged) {
			m.setAside(r.txn)
		} else if r.edit != nil {
			r.edit(r, m)
		} else if m.adoptable() {
			if err := r.adopt(m); err != nil {
				return err
			}
			continue
		}
		if err := cmp.Or(m.err, m.collect(m.inputs)); err != nil {
			return err
		}
		from := len(space.sorted)
		space.sorted = space.sortedFacts(space.sorted)
		visits = append(visits, m.planVisits(space.sorted[from:len(space.sorted):len(space.sorted)])...)
	}
	space.changed = slices.Grow(space.changed, len(space.sorted))[:len(space.sorted)]
	room := space.changed
	for _, v := range visits {
		v.changed, room = room[:0:len(v.facts)], room[len(v.facts):]
	}
	if err := r.visit(ctx, visits, (*visit).merge); err != nil {
		return err
	}
	for i := range r.members {
		if m := &r.members[i]; m.needsRecount() && !r.batch.DryRun {
			m.recounted = true
			if err := m.check(m.recount(r.allRecords(ctx, m))); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *round) reject(ctx context.Context) error {
	var rejected []*Input
	for i := range r.members {
		if m := &r.members[i]; m.entity.Sealed || m.entity.Deleted {
			for _, in := range m.inputs {
				if in.Outcome == Rejected {
					rejected = append(rejected, in)
				}
			}
		}
	}
	if len(rejected) == 0 || r.batch.Reject == nil {
		return nil
	}
	return r.batch.Reject(ctx, rejected)
}

// keep puts what the round has committed in the cache.
func (r *round) keep() {
	for i := range r.members {
		m := &r.members[i]
		if m.blob == "" || m.cached.home == nil {
			continue
		}
		r.cache.setBlob(m.cached, strings.Clone(m.blob))
		if m.cached.generation != m.entity.generation {
			r.cache.dropPages(m.cached)
			m.cached.generation = strings.Clone(m.entity.generation)
		}
		for _, keep := range m.committed {
			keep()
		}
	}
}
