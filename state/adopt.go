package state

import (
	"cmp"
	"slices"

	"github.com/scorestream/scorestream/internal/targets"
)

// Most of a snapshot is entities that fit in one part and that Redis lacks altogether. There is nothing to
// merge them with, so their records and counts are stored as they are, at a fraction of the cost.

// adoptable reports whether the member's one input is such a part.
func (m *member) adoptable() bool {
	if len(m.inputs) != 1 || m.inputs[0].part == nil || m.stored.token != "" || m.deletedAt != nil {
		return false
	}
	p := m.inputs[0].part
	return p.counted && p.entity.size > 0 && !p.entity.Sealed && !p.entity.SetAside
}

func (r *round) adopt(m *member) error {
	in := m.inputs[0]
	e, from := m.entity, in.part.entity
	m.mergeHead(from) // Since e was empty, its sources get the numbers that the records know them by.
	m.note(in, true)
	// The part stays as it is, for the round may be made again.
	e.Scan, e.cells = from.Scan, append(e.cells, from.cells...)
	e.Scan.Severities = slices.Clone(from.Scan.Severities)
	if from.Target != nil {
		*e.Target = *from.Target
	}
	e.inline, e.size, e.pages = from.inline, from.size, from.pages
	overflows := len(e.cells) >= maxCells
	if e.pages == 0 && !overflows {
		return nil
	}
	var ok bool
	if r.unsorted, ok = appendRecords(r.unsorted[:0], cmp.Or(e.inline, in.part.records)); !ok || (overflows && !m.countRules(r.unsorted)) {
		return ErrBadPart
	}
	if e.pages > 0 {
		r.txn.changed(m, 1, "")
		r.writePages(m, 1, e.pages, r.unsorted)
	}
	return nil
}

// countRules finds the counts by rule again, since a snapshot lacks those beyond the cells.
func (m *merger) countRules(records []record) (ok bool) {
	for i := range m.entity.cells {
		m.entity.cells[i].Count = 0
	}
	for _, r := range m.latest(records) {
		var v targets.Violation
		if r.id[0] != scanID && !m.entity.decodeViolation(r.value, &v) {
			return false
		}
		m.tally(&v, +1)
	}
	return true
}
