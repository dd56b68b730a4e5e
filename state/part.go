package state

import (
	"errors"
	"slices"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// part is an entity and some of its records, as a snapshot or format 1 holds them. It stands alone:
// its records refer to its own entity's tables. It is merged as the events that it stands for
// would be, so parts of any age can come in any order, and the counts follow from the records.
type part struct {
	entity *Entity
	// records are those of pages. The entity may have others inline.
	records string
	// whole says that these are all the records that the entity had.
	whole bool
	// counted says that the entity's counts are those of these records, as they are under this format's meanings.
	counted bool
	// damaged says that the entity could not be read, and is to be set aside.
	damaged bool
	// consume, if set, adds to the write that merges the part.
	consume func(*txn)
}

// ErrBadPart says that a snapshot holds something that cannot be read.
var ErrBadPart = errors.New("part of a snapshot cannot be read")

func appendPart(dst []byte, key schemas.Key, blob string, whole bool, runs []string) []byte {
	size := 0
	for _, run := range runs {
		size += len(recordsIn(run))
	}
	dst = appendInt(append(appendText(appendText(dst, key.String()), blob), byte(bit(whole, 1))), int64(size))
	for _, run := range runs {
		dst = append(dst, recordsIn(run)...)
	}
	return dst
}

// DecodeParts returns inputs for the parts at the start of a snapshot's bytes, and the rest, which
// begins a part that is not all there. The inputs share memory with the bytes.
func DecodeParts(data []byte) (inputs []*Input, rest []byte, err error) {
	for r := (reader{rest: frozen(data)}); ; {
		rest = data[len(data)-len(r.rest):]
		name, blob, whole, records := r.text(), r.text(), r.int() == 1, r.text()
		if r.failed {
			return inputs, rest, nil
		}
		key, ok := schemas.ParseKey(name)
		e := decodeEntity(key, blob)
		if !ok || e.Damaged || e.token == "" {
			return nil, nil, ErrBadPart
		}
		inputs = append(inputs, &Input{part: &part{entity: e, records: records, whole: whole, counted: whole && e.epoch != loading}})
	}
}

func (m *merger) collectParts(inputs []*Input) error {
	for _, in := range inputs {
		in.Outcome = Known
		m.note(in, m.mergeHead(in.part.entity))
	}
	var records []record
	for _, in := range inputs {
		p, e := in.part, m.entity
		if !m.takesRecordsOf(p.entity) {
			continue
		}
		var inlineOK, ok bool
		records, inlineOK = appendRecords(records[:0], p.entity.inline)
		if records, ok = appendRecords(records, p.records); !ok || !inlineOK {
			return ErrBadPart
		}
		for _, r := range records {
			f := fact{record: r, input: in}
			if r.id[0] == scanID {
				scan, ok := p.entity.decodeScan(r.id, r.value)
				if f.scan = &scan; !ok || e.Target == nil {
					return ErrBadPart
				}
			}
			m.facts = append(m.facts, f)
		}
	}
	return nil
}

// takesRecordsOf reports whether the entity is open, and has not been emptied since it was as p is.
// One that is being rebuilt takes what its rebuilder gives it.
func (m *merger) takesRecordsOf(p *Entity) bool {
	e := m.entity
	return !e.Deleted && m.deletedAt == nil && (!e.Sealed || e.reopened) && (p.emptied >= e.emptied || e.SetAside)
}

// mergeHead merges all of another copy of the entity but its records. Seals, deletions and repairs replace what came before.
func (m *merger) mergeHead(p *Entity) (changed bool) {
	e := m.entity
	if changed = p.emptied > e.emptied; changed {
		m.empty()
		e.emptied, e.Sealed, e.reopened, e.SetAside, e.Abandoned = p.emptied, false, false, false, false
	}
	if p.Revision > e.Revision {
		e.Revision, e.body, e.history, changed = p.Revision, p.body, p.history, true
	}
	if !m.takesRecordsOf(p) {
		return changed
	}
	changed = changed || e.token == "" || (p.Incomplete && !e.Incomplete) || (p.Abandoned && !e.Abandoned)
	e.Incomplete, e.touched = e.Incomplete || p.Incomplete, max(e.touched, p.touched)
	if p.Abandoned {
		e.SetAside, e.Abandoned, e.untraced = true, true, true
	}
	if p.Deleted || (p.Sealed && !p.reopened) {
		m.empty()
		e.Scan, e.RunOf, e.sources, e.Sealed, e.Deleted, e.reopened = p.Scan, p.RunOf, slices.Clone(p.sources), p.Sealed, p.Deleted, false
		e.Scan.Severities = slices.Clone(p.Scan.Severities)
		if p.Revision == e.Revision {
			e.history = p.history
		}
		return true
	}
	m.wantedPages = max(m.wantedPages, p.pages)
	changed = e.RunOf.merge(p.RunOf) || changed
	for _, s := range p.sources {
		changed = e.include(s) || changed
	}
	counts := &p.Scan
	if p.Target != nil {
		counts = &p.Target.Counts
	}
	rows := schemas.Event{Type: schemas.ScanUpdated, Rows: counts.Rows, HasRows: counts.HasRows, Completed: counts.Completed}
	changed = m.mergeStamped(nil, &rows, &counts.Completion) || changed
	changed = m.mergeStamped(nil, &schemas.Event{Fields: p.Change.Fields.JSON}, &p.Change.Fields.Stamp) || changed
	return m.mergeStamped(nil, &schemas.Event{Survey: p.Change.Survey.JSON}, &p.Change.Survey.Stamp) || changed
}

// empty gives up all that the entity's events gave it.
func (m *merger) empty() {
	e := m.entity
	e.Scan, e.Change, e.Target, e.cells = scoring.Scan{}, scoring.Change{}, newEntity(e.Key).Target, nil
	e.RunOf, e.generation, e.pages, e.size, e.inline = NamedTarget{}, "", 0, 0, ""
	m.overflow, m.wantedPages, m.emptied, m.dirty = nil, 0, true, true
}

func (m *merger) mergeStamped(v *targets.Violation, event *schemas.Event, stamp *scoring.Stamp) bool {
	event.Version, event.Time = stamp.Version, stamp.Time
	return m.mergeEvent(v, event, stamp.Origin, false)
}

// mergeStored merges a violation of another copy of the entity into v.
func (m *merger) mergeStored(v *targets.Violation, from *Entity, value string) (changed bool, err error) {
	if !v.Detected && !v.Reviewed && m.entity.Target == nil {
		if !from.decodeViolation(value, v) {
			return false, ErrBadPart
		}
		if v.Detected {
			m.entity.Scan.Count(v.Severity, v.Status(), +1)
		}
		return true, nil
	}
	var news targets.Violation
	if !from.decodeViolation(value, &news) {
		return false, ErrBadPart
	}
	if news.Detected {
		event := schemas.Event{
			Type: schemas.ViolationDetected, Severity: news.Severity, RuleID: news.RuleID, Status: news.DetectedStatus,
			Until: news.DetectedUntil.Time, HasUntil: news.DetectedUntil.Set, Title: news.Title, Location: news.Location,
		}
		if changed = m.mergeStamped(v, &event, &news.Detection); from.Target != nil && news.FirstDetected < v.FirstDetected {
			changed = m.mergeStamped(v, &event, &scoring.Stamp{Time: news.FirstDetected})
		}
	}
	if news.Reviewed {
		event := schemas.Event{
			Type: schemas.ReviewStatusChanged, Status: news.ReviewStatus,
			Until: news.ReviewUntil.Time, HasUntil: news.ReviewUntil.Set, Reviewer: news.Reviewer, Note: news.Note,
		}
		changed = m.mergeStamped(v, &event, &news.Review) || changed
	}
	return changed, nil
}
