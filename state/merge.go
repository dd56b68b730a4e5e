package state

import (
	"slices"
	"sync"

	"github.com/scorestream/scorestream/scoring"
)

// touchedViolation is a violation that a round has read.
type touchedViolation struct {
	scoring.Violation
	id      *string
	changed bool
}

// scratch is the memory of one merge, used again so that it stays in the processor's cache.
type scratch struct {
	touched []touchedViolation
	places  map[string]int
}

var scratches = sync.Pool{New: func() any { return &scratch{places: map[string]int{}} }}

func (s *scratch) release() {
	// Clearing a map costs by its capacity, which one large scan must not impose on many small ones.
	if len(s.touched)*16 < cap(s.touched) && cap(s.touched) > 256 {
		return
	}
	clear(s.places)
	clear(s.touched)
	s.touched = s.touched[:0]
	scratches.Put(s)
}

// merge applies the member's inputs, and adds what they change to the write.
func (g *member) merge(t *txn) error {
	e, asked := g.entity, 0
	scratch := scratches.Get().(*scratch)
	defer scratch.release()
	touched, places := scratch.touched, scratch.places
	var extra overflow
	dirty := false
	for _, in := range g.inputs {
		if in.Event.ViolationID == "" {
			dirty = e.merge(in, nil, t.inForce) || dirty
			continue
		}
		var stored string
		if asked < len(g.asked) && g.asked[asked] == in {
			stored = text(g.stored[asked])
			asked++
		}
		place, known := places[in.Event.ViolationID]
		if !known {
			place, places[in.Event.ViolationID] = len(touched), len(touched)
			touched = append(touched, touchedViolation{id: &in.Event.ViolationID})
			scratch.touched = touched
			if !e.decodeViolation(stored, &touched[place].Violation) {
				return damaged(e.Key)
			}
		}
		v := &touched[place]
		e.tally(&v.Violation, -1, &extra)
		dirty = e.merge(in, &v.Violation, t.inForce) || dirty
		e.tally(&v.Violation, +1, &extra)
		v.changed = v.changed || in.Outcome == Changed
	}
	if dirty {
		e.touched = t.now.UnixMilli()
		t.storeViolations(e, touched, extra)
	}
	t.settle(e, dirty)
	return nil
}

func (t *txn) storeViolations(e *Entity, touched []touchedViolation, extra overflow) {
	for part := range slices.Chunk(touched, maxArgs/2) {
		changed := 0
		for i := range part {
			changed += int(bit(part[i].changed, 1))
		}
		if changed > 0 {
			t.start("HSET", t.violations(e.Key.ID), 2*changed)
		}
		for i := range part {
			if v := &part[i]; v.changed {
				t.args = append(t.args, v.id, t.encode(func(dst []byte) []byte { return e.appendViolation(dst, &v.Violation) }))
			}
		}
	}
	for field, by := range extra {
		if by != 0 {
			t.add("HINCRBY", t.ruleCounts(e.Key.ID), field, by)
		}
	}
}
