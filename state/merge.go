package state

import (
	"errors"
	"slices"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

var errUnreadable = errors.New("a stored record cannot be read")

// merger merges inputs into an entity, in two steps between which its caller finds the stored records:
// collect says which records the inputs bear on, and fold merges each.
type merger struct {
	entity *Entity
	// deletedAt is where the input ended when the entity was deleted, or nil.
	deletedAt offsets.Map
	overflow  overflow
	// dirty says that there is something to store.
	dirty bool
	// emptied says that the records were given up, so that those in Redis are garbage.
	emptied bool
	// wantedPages is the number of pages that the entity is known to come to.
	wantedPages int
	*scratch
}

// fact is news about one record. For an input with a part, the record's value is in that part's encoding.
type fact struct {
	record
	input *Input
	// scan is set for news about one of a target's scans.
	scan *targets.Scan
}

func (m *merger) addFact(packedID []byte, in *Input, scan *targets.Scan) {
	id := m.encoded(packedID)
	m.facts = append(m.facts, fact{record: record{hash: hashOf(id), id: id}, input: in, scan: scan})
}

// collect merges what the inputs say of the entity itself, and adds to facts what they say of its records.
func (m *merger) collect(inputs []*Input) error {
	e := m.entity
	if len(inputs) > 0 && inputs[0].part != nil {
		return m.collectParts(inputs)
	}
	var scan *targets.Scan
	for _, in := range inputs {
		in.Outcome, in.Rejection = Known, nil
		if e.closedTo(in, m.deletedAt) {
			if in.Reread { // A sealed scan keeps the stamp of its completion.
				m.note(in, e.restamp(nil, &in.Event, in.origin()))
			}
			continue
		}
		p, event := in.Partition, &in.Event
		if e.include(source{p.Topic, p.Index, topicIDOf(p), in.Offset, in.Offset + 1}) {
			m.dirty = true
		}
		if event.ViolationID != "" {
			m.addFact(appendID(m.room(), event.ViolationID), in, nil)
		} else {
			m.note(in, m.mergeEvent(nil, event, in.origin(), in.Reread))
		}
		if event.TargetID == "" || event.Type == schemas.ReviewStatusChanged {
			continue
		}
		if e.Target == nil {
			m.dirty = e.RunOf.merge(NamedTarget{event.TargetID, event.Time}) || m.dirty
			continue
		}
		// A detection that is no earlier than one of the same scan just before it says nothing new.
		if news := targets.ScanOf(event, in.origin()); scan == nil || news.Completed || news.ID != scan.ID || news.Began < scan.Began {
			scan = new(news)
			m.addFact(append(append(m.room(), scanID), scan.ID...), in, scan)
		}
	}
	return nil
}

func (in *Input) origin() scoring.Origin {
	return scoring.Origin{Topic: in.Partition.Topic, Partition: in.Partition.Index, Offset: in.Offset}
}

func (m *merger) note(in *Input, changed bool) bool {
	if changed {
		in.Outcome, m.dirty = Changed, true
	}
	return changed
}

// mergeEvent applies an event to the entity and to v, the violation that it names, if any.
func (m *merger) mergeEvent(v *targets.Violation, event *schemas.Event, at scoring.Origin, reread bool) (changed bool) {
	e := m.entity
	if reread {
		changed = e.restamp(v, event, at)
	}
	switch {
	case e.Key.Kind == schemas.Change:
		return e.Change.Merge(event, at) || changed
	case e.Target != nil:
		return e.Target.Merge(v, event, at) || changed
	case v == nil:
		merged, _ := e.Scan.Merge(nil, event, at)
		return merged || changed
	}
	merged, _ := e.Scan.Merge(&v.Violation, event, at)
	return merged || changed
}

// sortedFacts moves the facts to a list, in order of hash and id.
func (s *scratch) sortedFacts(into []fact) []fact {
	s.order = orderByHash(s.order, len(s.facts), func(i int) *record { return &s.facts[i].record })
	into = slices.Grow(into, len(s.facts))
	for _, i := range s.order {
		into = append(into, s.facts[i])
	}
	s.facts = s.facts[:0]
	return into
}

// sameRecord returns how many of some sorted facts bear on the same record as the first.
func sameRecord(facts []fact) int {
	n := 1
	for n < len(facts) && facts[n].hash == facts[0].hash && facts[n].id == facts[0].id {
		n++
	}
	return n
}

// fold merges facts into the stored value of their record. It returns the new value, or "" if there is none.
func (m *merger) fold(stored string, facts []fact) (value string, err error) {
	if facts[0].id[0] == scanID {
		return m.foldScan(stored, facts)
	}
	e := m.entity
	var v targets.Violation
	if !e.decodeViolation(stored, &v) {
		return "", errUnreadable
	}
	m.tally(&v, -1)
	changed := false
	for i := range facts {
		var news bool
		in := facts[i].input
		if in.part == nil {
			news = m.mergeEvent(&v, &in.Event, in.origin(), in.Reread)
		} else if i+1 < len(facts) && facts[i+1].input == in {
			// The part's next record replaced this one, which may yet have the later stamp: see restamp.
			continue
		} else if news, err = m.mergeStored(&v, in.part.entity, facts[i].value); err != nil {
			return "", err
		}
		changed = m.note(in, news) || changed
	}
	if cell := m.tally(&v, +1); changed {
		// An event may change the scan's rows and not its violation.
		if value = m.encoded(e.appendViolation(m.room(), &v, cell)); value == stored {
			value = ""
		}
	}
	return value, nil
}

func (m *merger) foldScan(stored string, facts []fact) (value string, err error) {
	e := m.entity
	scan, ok := e.decodeScan(facts[0].id, stored)
	if !ok || e.Target == nil {
		return "", errUnreadable
	}
	changed := false
	for i := range facts {
		changed = m.note(facts[i].input, e.Target.MergeScan(&scan, facts[i].scan)) || changed
	}
	if changed {
		value = m.encoded(e.appendScan(m.room(), &scan))
	}
	return value, nil
}

// recount counts a target anew. each must call its argument with all the target's records, some at a time.
func (m *merger) recount(each func(visit func([]record)) error) error {
	e, sound := m.entity, true
	m.scans, m.detections = m.scans[:0], m.detections[:0]
	err := each(func(records []record) {
		for i := range records {
			if r := &records[i]; r.id[0] == scanID {
				scan, ok := e.decodeScan(r.id, r.value)
				m.scans, sound = append(m.scans, scan), sound && ok
			} else if time, detected := detectionTime(r.value); detected {
				m.detections = append(m.detections, time)
			}
		}
	})
	if err != nil {
		return err
	}
	e.Target.Recount(m.scans, m.detections)
	for i := range e.cells {
		e.cells[i].Count = 0
	}
	m.overflow, m.dirty = nil, true
	err = each(func(records []record) {
		for i := range records {
			if v := (targets.Violation{}); records[i].id[0] != scanID {
				sound = e.decodeViolation(records[i].value, &v) && sound
				e.Target.Count(&v, +1)
				m.tally(&v, +1)
			}
		}
	})
	if err == nil && !sound {
		return errUnreadable
	}
	return err
}
