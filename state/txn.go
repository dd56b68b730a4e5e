package state

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
)

// Result is what some writes leave to be done.
type Result struct {
	// Scores await publication, after which Marks are to be cleared.
	Scores []Score
	Marks  []Mark
	// Held are the shards found to be rebuilding. Their scores are not in Scores, and wait in the outbox.
	Held Set
	// Pending are the shards whose outbox may hold a score that the inputs caused, though another process stored it.
	Pending Set
}

// Add joins another result to this one.
func (r *Result) Add(other Result) {
	if len(r.Scores)+len(other.Scores) > cap(r.Scores) {
		r.Scores = slices.Grow(r.Scores, 3*len(r.Scores)) // Those of 16 shards come one after the other.
	}
	r.Scores, r.Marks = append(r.Scores, other.Scores...), append(r.Marks, other.Marks...)
	r.Held, r.Pending = r.Held|other.Held, r.Pending|other.Pending
}

// Shards returns those whose outbox holds, or may hold, what the writes left to publish.
func (r *Result) Shards() Set {
	set := r.Held | r.Pending
	for _, m := range r.Marks {
		set |= 1 << m.shard
	}
	return set
}

// txn gathers one guarded write to one shard.
//
// It guards every entity that was read, changed or not. A merge that found nothing to do
// may have read a write that a rollback has since taken, and moving the position on the
// strength of it would lose the event. The guard is a token of its own and not the
// revision, because an early review changes the state without changing the score.
type txn struct {
	*shard
	write
	inForce *InForce
	token   string
	now     time.Time
	// rebuilding says that the shard was held when it was last heard from.
	rebuilding bool

	blobs, listed, unlisted, spares []string
	// marked are the fields of the entities whose scores go in the outbox.
	marked []string
	result Result
	stale  int64
	// contributions are what the write adds to each roll-up. Those in innermost count for all above it too.
	contributions, innermost sumsByRollup
	// scratch is set for a write that stores entities.
	scratch *scratch
}

func (sh *shard) begin(inForce *InForce) *txn {
	t := &txn{shard: sh, inForce: inForce, now: time.Now()}
	t.token, t.epoch, t.known = newToken(t.now), inForce.Epoch, sh.seen.Load()
	// Counting on from what has been seen keeps revisions rising under a slow clock.
	t.clock = max(t.now.UnixMicro(), t.known+1)
	return t
}

// reserve makes room for storing some entities.
func (t *txn) reserve(entities int) {
	room := make([]string, 9*entities)
	for _, list := range []*[]string{&t.guarded, &t.tokens, &t.marked} {
		*list, room = room[:0:entities], room[entities:]
	}
	for _, pairs := range []*[]string{&t.blobs, &t.listed, &t.changes} {
		*pairs, room = room[:0:2*entities], room[2*entities:]
	}
	t.result.Scores = make([]Score, 0, entities)
}

// newToken returns a time in milliseconds, in 6 bytes, and 10 random bytes.
func newToken(now time.Time) string {
	var token [tokenBytes]byte
	binary.BigEndian.PutUint64(token[:], uint64(now.UnixMilli())<<16|rand.Uint64()>>48)
	binary.BigEndian.PutUint64(token[8:], rand.Uint64())
	return string(token[:])
}

// Four of a token's random bytes are the same for all rounds that share a cache.
const writerFrom, writerTo = 6, 10

func writerOf(token string) string {
	return token[min(len(token), writerFrom):min(len(token), writerTo)]
}

func tokenTime(token string) time.Time {
	if len(token) < tokenBytes {
		return time.Unix(0, 0)
	}
	return time.UnixMilli(int64(binary.BigEndian.Uint64([]byte(token[:8])) >> 16))
}

func (t *txn) tag() string { return t.token[tokenBytes-tagBytes:] }

// store guards a member's entity, brings it up to what is in force, and writes it if that or the round changed it.
func (t *txn) store(m *member) {
	e := m.entity
	t.guarded, t.tokens = append(t.guarded, m.field), append(t.tokens, m.stored.token)
	loaded := len(m.inputs) > 0 && m.inputs[0].part != nil
	for i := 0; loaded && i < len(m.inputs); i++ {
		if consume := m.inputs[i].part.consume; consume != nil {
			consume(t)
		}
	}
	if m.dirty && len(m.inputs) > 0 && !loaded {
		// A snapshot brings back a revision that later ones may have passed, even with the same score.
		e.touched, m.renew = t.now.UnixMilli(), m.renew || t.rebuilding
	}
	if m.deletedAt != nil {
		t.erase(m)
	}
	wasStale := m.stored.token != "" && m.stored.epoch < t.epoch
	if !m.dirty && !m.renew && (!wasStale || loaded) {
		t.leaveUnscored(m)
		return
	}
	if e.epoch = t.epoch; e.SetAside {
		t.relist(m, "", targets.Unknown())
	} else if m.deferred() {
		e.epoch = loading
	} else {
		m.mark = m.mark || loaded || (wasStale && m.stored.epoch == loading)
		t.score(m)
	}
	t.stale += int64(bit(e.epoch < t.epoch, 1)) - int64(bit(wasStale, 1))
	t.clock = max(t.clock, e.Revision)
	t.storeBeside(m)
	e.token = t.token
	m.blob = t.scratch.encoded(e.appendTo(t.scratch.room()))
	t.blobs = append(t.blobs, m.field, m.blob)
}

// leaveUnscored notes that a member gets no new score. If another process wrote it, that
// may have died before publishing, and these inputs' offsets must not be committed until the score is out.
func (t *txn) leaveUnscored(m *member) {
	if m.stored.token != "" && writerOf(m.stored.token) != writerOf(t.token) {
		t.result.Pending |= 1 << t.number
	}
}

// erase leaves of a deleted entity only what it takes to remove its score.
func (t *txn) erase(m *member) {
	t.commands.add("SADD", t.deleted, m.field)
	if e := m.entity; !e.Deleted {
		if !m.emptied {
			t.discard(m)
		}
		m.empty()
		*e = Entity{Key: e.Key, Target: e.Target, Revision: e.Revision, body: e.body, listing: e.listing, contribution: e.contribution, emptied: e.emptied, Deleted: true}
		m.renew = m.renew || m.stored.setAside
	}
}

// score gives an entity its score under the rules in force, with a new revision if that has changed.
func (t *txn) score(m *member) {
	e := m.entity
	var rating Rating
	body := t.scratch.room()
	switch {
	case m.rating != nil:
		body, rating = append(body, m.body...), *m.rating
	case e.Key.Kind == schemas.Rollup:
		// Its sums are in all the shards.
		t.commands.add("HSET", t.outdated, e.Key.ID, t.token)
		if e.Revision > 0 && (m.renew || m.mark) {
			// It must go out again, but what it holds may be past. RollUp stores one that has no listing.
			t.relist(m, "", nil)
		}
		return
	case len(e.sources) > 0:
		body, rating = e.render(t.inForce.Rules, body)
	case e.Incomplete:
		rating.contribution = targets.Unknown()
	}
	listing := ""
	if len(body) > 0 {
		listing = rating.listing(e.Key.Kind)
	}
	t.relist(m, listing, rating.contribution)
	if m.renew || string(body) != e.body || (e.Revision == 0 && e.Deleted) {
		e.body, e.Revision, m.mark = t.scratch.encoded(body), max(e.Revision+1, t.clock), true
		if e.body != "" {
			e.history.add(t.now.UnixMilli(), rating.Score, t.rebuilding)
		}
	}
	if !m.mark || e.Revision == 0 {
		t.leaveUnscored(m)
		return
	}
	t.marked = append(t.marked, m.field)
	t.result.Scores = append(t.result.Scores, Score{Key: m.key, Data: e.Data(), Revision: e.Revision, Unweighted: rating.unweighted})
}

// relist moves an entity in the index, and a target in its roll-ups too.
func (t *txn) relist(m *member, listing string, contribution targets.Sums) {
	e := m.entity
	if e.listing = listing; listing != m.stored.listing {
		for _, scope := range scopesOf(e.Key) {
			if m.stored.listing != "" {
				t.unlisted = append(t.unlisted, scope+m.stored.listing+e.Key.ID)
			}
			if listing != "" {
				t.listed = append(t.listed, "0", scope+listing+e.Key.ID)
			}
		}
	}
	if e.Target != nil {
		t.contribute(m, contribution)
	}
}

// storeBeside writes what is kept of an entity outside its own record and pages.
func (t *txn) storeBeside(m *member) {
	e := m.entity
	if m.recounted && e.generation != "" && len(e.cells) >= maxCells {
		t.commands.add("UNLINK", t.ruleCounts(e.generation))
	}
	for field, by := range m.overflow {
		t.increment(t.ruleCounts(m.generation()), field, by)
	}
	if e.generation != "" && (e.generation != m.stored.generation || e.pages != m.stored.pages) {
		t.spares = append(t.spares, sparePages+m.field, e.generation+strconv.Itoa(e.pages))
	}
	if m.emptied {
		t.increment(t.meta, "freed", m.stored.bytes)
	}
	if e.pages == 0 {
		t.changed(m, 1, "")
	} else if len(m.committed) == 0 {
		t.changed(m, 0, "")
	}
	if e.SetAside != m.stored.setAside || e.Abandoned != m.stored.abandoned || (e.SetAside && m.emptied) {
		t.noteSetAside(m)
	}
}

// commit makes the write, and with it moves a cursor's positions, if there is a cursor.
//
// The client sends a command again when its reply is lost, so a conflict may be with this
// very write. Reading and merging again then finds nothing to change, and leaves the shard pending.
func (t *txn) commit(ctx context.Context, cursor *shardCursor, to offsets.Map) (Result, error) {
	t.commands.addAll("HSET", t.entities, t.blobs)
	t.commands.addAll("HSET", t.spare, t.spares)
	t.commands.addAll("ZREM", t.index, t.unlisted)
	t.commands.addAll("ZADD", t.index, t.listed)
	t.increment(t.meta, "stale", t.stale)
	t.fillOutbox()
	t.sumContributions()
	t.positions, to = cursor.spans(to)
	held, err := t.run(ctx, t.shard)
	if err != nil {
		return Result{}, err
	}
	if cursor != nil {
		cursor.moved(to)
	}
	if held {
		return Result{Held: 1 << t.number}, nil
	}
	return t.result, nil
}
