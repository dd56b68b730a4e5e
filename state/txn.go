package state

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

var writeScript = script("write.lua")

// Result is what some writes leave to be done.
type Result struct {
	// Scores await publication.
	Scores []Score
	// Held are the shards found to be rebuilding. Their scores are not in Scores, and wait
	// in the outbox.
	Held Set
}

func (r *Result) add(other Result) {
	r.Scores, r.Held = append(r.Scores, other.Scores...), r.Held|other.Held
}

// txn is one guarded write to one shard.
//
// It guards every entity that was read, changed or not. A merge that found nothing to do
// may have read a write that a rollback has since taken, and moving the position on the
// strength of it would lose the event. The guard is a token of its own and not the
// revision, because an early review changes the state without changing the score.
type txn struct {
	*shard
	inForce *InForce
	token   string
	now     time.Time
	// known is the clock that the shard must have reached, and clock the one that it gets.
	known, clock int64
	// rebuilding says that the shard was held when it was read.
	rebuilding bool

	commands
	unchanged                      []*Entity
	fields, tokens                 []any
	blobs, marks, listed, unlisted []any
	scores                         []Score
	rescored                       int
	// arena holds encoded values, to spare an allocation each.
	arena []byte
}

func (sh *shard) begin(inForce *InForce) *txn {
	t := &txn{shard: sh, inForce: inForce, now: time.Now(), known: sh.seen.Load()}
	t.token = newToken(t.now)
	// Counting on from what has been seen keeps revisions rising under a slow clock.
	t.clock = max(t.now.UnixMicro(), t.known+1)
	t.keys = []string{sh.meta, sh.hold, sh.entities, sh.outbox}
	return t
}

// newToken returns a time in milliseconds, in 6 bytes, and 10 random bytes.
func newToken(now time.Time) string {
	var token [tokenBytes]byte
	binary.BigEndian.PutUint64(token[:], uint64(now.UnixMilli())<<16|rand.Uint64()>>48)
	binary.BigEndian.PutUint64(token[8:], rand.Uint64())
	return string(token[:])
}

// encode returns what write appends, in memory that stays as it is.
func (t *txn) encode(write func([]byte) []byte) []byte {
	if cap(t.arena) < 2<<10 {
		t.arena = make([]byte, 0, min(2<<10+len(t.args)*16+len(t.blobs)<<9, 64<<10))
	}
	value := write(t.arena)
	t.arena = value[len(value):]
	return value
}

// settle brings an entity that was read up to what is in force, and stores it if that or the
// caller changed it.
func (t *txn) settle(e *Entity, dirty bool) {
	if _, deleted := t.inForce.Deleted[e.Key]; deleted && !e.Deleted {
		t.erase(e)
		e.Deleted, dirty = true, true
	}
	if dirty || (e.token != "" && e.epoch < t.inForce.Epoch) {
		t.store(e, false)
	} else {
		t.unchanged = append(t.unchanged, e)
	}
}

// erase leaves of an entity only what store needs to take its score away.
func (t *txn) erase(e *Entity) {
	t.dropViolations(e)
	*e = Entity{Key: e.Key, Revision: e.Revision, token: e.token, epoch: e.epoch, body: e.body, listing: e.listing}
}

// dropViolations uses UNLINK, which frees millions of them in the background.
func (t *txn) dropViolations(e *Entity) {
	if e.Key.Kind == schemas.Scan {
		t.add("UNLINK", t.violations(e.Key.ID))
		t.add("UNLINK", t.ruleCounts(e.Key.ID))
	}
}

// store writes an entity, with a new revision if its score has changed or renew is set.
func (t *txn) store(e *Entity, renew bool) {
	field := e.Key.String()
	t.fields, t.tokens = append(t.fields, field), append(t.tokens, e.token)
	if e.token != "" && e.epoch < t.inForce.Epoch {
		t.rescored++
	}
	var body []byte
	var rating Rating
	listing := ""
	if len(e.sources) > 0 {
		body, rating = e.render(t.inForce.Rules, t.arena)
		listing = rating.listing(e.Key.Kind)
	}
	if renew || e.token == "" || string(body) != e.body {
		e.body, e.Revision = string(body), max(e.Revision+1, t.clock)
		if e.body != "" {
			e.history.add(t.now.UnixMilli(), rating.Score, t.rebuilding)
		}
		// The key is parsed anew so that it does not keep a whole fetch in memory.
		key, _ := schemas.ParseKey(field)
		t.marks = append(t.marks, field, &t.token)
		t.scores = append(t.scores, Score{Key: key, Data: e.Data(), Revision: e.Revision, Unweighted: rating.unweighted, mark: t.token})
	}
	t.relist(e, listing)
	e.token, e.epoch = t.token, t.inForce.Epoch
	t.blobs = append(t.blobs, field, t.encode(e.appendTo))
}

func (t *txn) relist(e *Entity, listing string) {
	if listing == e.listing {
		return
	}
	if e.listing != "" {
		t.unlisted = append(t.unlisted, e.listing+e.Key.ID)
	}
	if e.listing = listing; listing != "" {
		t.listed = append(t.listed, 0, listing+e.Key.ID)
	}
}

// commit makes the write, and with it moves a cursor's positions, if there is a cursor.
//
// The client sends a command again when its reply is lost, so a conflict may be with this
// very write. Reading and merging again then finds nothing to change, and finds the marks.
func (t *txn) commit(ctx context.Context, cursor *shardCursor, to offsets.Map) (Result, error) {
	t.addAll("HSET", t.entities, t.blobs)
	t.addAll("HSET", t.outbox, t.marks)
	t.addAll("ZREM", t.index, t.unlisted)
	t.addAll("ZADD", t.index, t.listed)
	for i := range t.scores {
		t.clock = max(t.clock, t.scores[i].Revision)
	}
	reply, err := writeScript.Run(ctx, t.client, t.keys, t.arguments(cursor, to)...).Slice()
	if err != nil {
		return Result{}, writeError(err)
	}
	if err := t.refusal(reply); err != nil {
		return Result{}, err
	}
	cursor.moved(to)
	if len(t.args) > 0 {
		t.saw(t.clock)
	}
	if number(reply[1]) == 1 {
		return Result{Held: 1 << t.number}, nil
	}
	// Whoever marked an unchanged entity may be dead, and this batch's offsets must not be
	// committed before its score is out.
	for i := 2; i < len(reply); i += 2 {
		t.scores = append(t.scores, t.unchanged[number(reply[i])-1].score(text(reply[i+1])))
	}
	return Result{Scores: t.scores}, nil
}

func (t *txn) arguments(cursor *shardCursor, to offsets.Map) []any {
	guards := len(t.unchanged) + len(t.fields)
	args := make([]any, 0, 32+3*len(to)+2*guards+len(t.args))
	args = cursor.spans(append(args, format, t.inForce.Epoch, t.known, t.clock, t.rescored), to)
	args = append(args, guards, len(t.unchanged))
	for _, e := range t.unchanged {
		args = append(args, e.Key.String())
	}
	args = append(args, t.fields...)
	for _, e := range t.unchanged {
		args = append(args, &e.token)
	}
	return append(append(args, t.tokens...), t.args...)
}

func (sh *shard) refusal(reply []any) error {
	switch text(reply[0]) {
	case "conflict":
		return errConflict
	case "superseded":
		return ErrSuperseded
	case "format":
		return checkFormat(text(reply[1]))
	case "lost":
		sh.suspect.Store(true)
		return ErrLost
	}
	return nil
}
