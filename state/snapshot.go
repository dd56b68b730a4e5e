package state

import (
	"cmp"
	"context"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// A snapshot of a shard need not be of one instant, since its parts merge as events do. It must only hold
// all that the shard held at its cut. While snapshots are taken, each write notes what it changes in the
// hash changed: an entity's key with a node, and where in that page the new runs begin. A cut sets
// that hash aside until the snapshot is finished, so any process can take over.

// Cut is the moment from which a snapshot is taken.
type Cut struct {
	// Positions are those that the snapshot makes true.
	Positions offsets.Map
	// Clock orders the cuts of a shard.
	Clock int64
	token string
}

// Time returns when the cut was made.
func (c Cut) Time() time.Time { return tokenTime(c.token) }

// Snapshot is a finished snapshot. Its ID is empty if the next cannot build on it.
type Snapshot struct {
	ID string
	Cut
}

func (c Cut) encode() string {
	return frozen(appendPositions(appendInt([]byte(c.token), c.Clock), c.Positions))
}

func decodeCut(value string) (c Cut) {
	if r := (reader{rest: value}); value != "" {
		c.token, c.Clock = r.take(tokenBytes), r.int()
		c.Positions = r.positions()
	}
	return c
}

// NewSnapshotID returns a name that no other snapshot has.
func NewSnapshotID() string {
	token := newToken(time.Now())
	return hex.EncodeToString([]byte(token[tokenBytes-tagBytes:]))
}

// changed notes that a node of an entity has changed: from some run on, or all of it if from is empty.
// Node 0 stands for no records, and node 1 for all.
func (t *txn) changed(m *member, node int, from string) {
	t.changes = append(t.changes, strconv.Itoa(node)+" "+m.field, from)
}

// Unsaved reports whether the shard holds anything that its last snapshot lacks, given the positions that a new one would have.
func (v *View) Unsaved(positions offsets.Map) bool {
	return v.changed || v.cut != "" || v.Snapshot.ID == "" || v.Snapshot.Positions.Behind(positions) > 0
}

// Cut begins a snapshot of a shard at some positions, which it must have reached, with a clock above
// floor. If a cut was made before and not finished, it returns that. It returns ErrOvertaken
// if the shard is held, or an entity in it is being rebuilt.
func (s *Store) Cut(ctx context.Context, inForce *InForce, shard int, view *View, positions offsets.Map, floor int64) (Cut, error) {
	if view.cut != "" {
		return decodeCut(view.cut), nil
	}
	sh := &s.shards[shard]
	t := sh.begin(inForce)
	t.clock = max(t.clock, floor+1)
	cut := Cut{Positions: positions, Clock: t.clock, token: t.token}
	t.require("0", "EXISTS", sh.hold)
	t.require("0", "EXISTS", sh.rebuilding)
	t.require("", "HGET", sh.meta, "cut")
	t.require(view.Snapshot.ID, "HGET", sh.meta, "snapshot")
	t.commands.add("HSET", sh.meta, "cut", cut.encode())
	t.commands.add("HSET", sh.changed, "", "")
	t.commands = append(t.commands, command{name: "RENAME", key: sh.changed, args: []string{sh.saving}})
	t.commands.add("EXISTS", sh.saving) // A script must declare every key that it touches.
	_, err := t.commit(ctx, NewCursor(positions).shard(shard), nil)
	return cut, err
}

// ReadSnapshot calls yield with the bytes of a snapshot: of the whole shard, or of what has changed since the
// snapshot before. It returns ErrOvertaken unless the cut still stands, and so stood throughout.
func (s *Store) ReadSnapshot(ctx context.Context, shard int, cut Cut, whole bool, yield func([]byte) error) (err error) {
	w := &snapshotReader{pageReader: pageReader{shard: &s.shards[shard], bulk: true}, yield: yield}
	if whole {
		err = w.scanHash(ctx, w.entities, walkPage, func(pairs []string) error { return w.entitiesOf(ctx, pairs) })
	} else {
		err = w.changes(ctx)
	}
	if err != nil {
		return err
	}
	replies, _, err := w.read(ctx, commands{{"HGET", w.meta, []string{"cut"}}})
	if err == nil && decodeCut(text(replies[0])).token != cut.token {
		return ErrOvertaken
	}
	return err
}

// FinishSnapshot notes that a snapshot is safely written, so that the next builds on it.
func (s *Store) FinishSnapshot(ctx context.Context, inForce *InForce, shard int, snapshot Snapshot) error {
	sh := &s.shards[shard]
	t := sh.begin(inForce)
	t.require(snapshot.token, "HGET", sh.meta, "cut")
	t.commands.add("HSET", sh.meta, "snapshot", snapshot.ID, "saved", snapshot.encode())
	t.commands.add("HDEL", sh.meta, "cut")
	t.commands.add("UNLINK", sh.saving)
	_, err := t.commit(ctx, nil, nil)
	return err
}

type snapshotReader struct {
	pageReader
	yield  func([]byte) error
	buffer []byte
}

func (w *snapshotReader) add(e *Entity, blob string, runs []string, allPages bool) error {
	if blob == "" {
		return nil
	}
	w.buffer = appendPart(w.buffer[:0], e.Key, blob, allPages || e.pages == 0, runs)
	return w.yield(w.buffer)
}

func (w *snapshotReader) entitiesOf(ctx context.Context, pairs []string) error {
	for i := 0; i < len(pairs); i += 2 {
		if key, ok := schemas.ParseKey(pairs[i]); ok {
			if err := w.entity(ctx, key, pairs[i+1], []change{{node: 1}}); err != nil {
				return err
			}
		}
	}
	return nil
}

// change is a field of the hash changed.
type change struct {
	node int
	// from is a tag and the number of the first run with it, or empty.
	from string
}

// changes adds all that has changed. It takes an entity's changes together, since they overlap where pages have split.
func (w *snapshotReader) changes(ctx context.Context) error {
	var keys []schemas.Key
	changes := map[schemas.Key][]change{}
	err := w.scanHash(ctx, w.saving, maxArgs, func(pairs []string) error {
		for i := 0; i < len(pairs); i += 2 {
			digits, name, _ := strings.Cut(pairs[i], " ")
			node, _ := strconv.Atoi(digits)
			if key, ok := schemas.ParseKey(name); ok {
				if changes[key] == nil {
					keys = append(keys, key)
				}
				changes[key] = append(changes[key], change{node, pairs[i+1]})
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.eachRound(ctx, keys, func(keys []schemas.Key, fields []string) error {
		blobs, err := redisOf(w.client).HMGet(ctx, w.entities, fields...).Result()
		if err != nil {
			return readError(err)
		}
		for i, key := range keys {
			if err := w.entity(ctx, key, text(blobs[i]), changes[key]); err != nil {
				return err
			}
		}
		return nil
	})
}

// entity adds the parts that hold some changes of an entity.
func (w *snapshotReader) entity(ctx context.Context, key schemas.Key, blob string, changes []change) error {
	e := w.decode(key, blob)
	switch {
	case e.Damaged:
		return &damageError{key}
	case e.pages == 0 || (len(changes) == 1 && changes[0].node == 0):
		return w.add(e, blob, nil, false)
	}
	var appended []change
	slices.SortFunc(changes, func(a, b change) int { return cmp.Compare(a.node, b.node) })
	added := map[int]bool{}
	for _, c := range changes {
		above := c.node
		for above > 0 && !added[above] {
			above /= 2
		}
		switch {
		case c.node == 0, above > 0:
		case len(c.from) > tagBytes && c.node >= e.pages:
			appended = append(appended, c)
		default:
			if err := w.whole(ctx, e, c.node); err != nil {
				return err
			}
			added[c.node] = true
		}
	}
	for some := range slices.Chunk(appended, pagesPerPart) {
		if err := w.appended(ctx, e, some); err != nil {
			return err
		}
	}
	return nil
}

func (w *snapshotReader) whole(ctx context.Context, e *Entity, node int) error {
	from, to := hashesOf(node)
	return w.readPages(ctx, e, from, to, func(e *Entity, blob string, runs []string, reached uint64) error {
		allPages := from == 0 && reached == 1<<hashBits
		from = reached
		return w.add(e, blob, runs, allPages)
	})
}

// appended adds the runs that were appended to some pages. Of one that has been written anew since, it adds all.
func (w *snapshotReader) appended(ctx context.Context, e *Entity, changes []change) error {
	var query commands
	for _, c := range changes {
		query.add("LRANGE", w.page(e.generation, c.node), c.from[tagBytes:], "-1")
	}
	now, blob, replies, _, err := w.readWith(ctx, e.Key, query)
	if err != nil {
		return err
	}
	var all []string
	for i, c := range changes {
		runs, err := w.runsIn(e.Key, replies[i])
		if err == nil && len(runs) > 0 && runs[0][:tagBytes] == c.from[:tagBytes] && now.generation == e.generation {
			all = append(all, runs...)
		} else if err == nil {
			err = w.whole(ctx, now, c.node)
		}
		if err != nil {
			return err
		}
	}
	return w.add(now, blob, all, false)
}
