package state

import (
	"slices"

	"github.com/scorestream/scorestream/internal/targets"
)

// maxCells is how many rule counts live in a scan's own record, where they cost no command.
// The rest overflow into a hash, so a scan with a million rules costs no more per event.
const maxCells = 64

// RuleCount is the number of counted violations of one rule and severity.
type RuleCount struct {
	Rule, Severity string
	Count          int64
}

// cell returns the place of a rule's count in the record, making one if there is room, or -1.
// Violations refer to cells by number, which holds because they only ever grow.
func (e *Entity) cell(rule, severity string) int {
	hint := &e.cellHints[(lastBytes(rule)+len(severity))%len(e.cellHints)]
	if i := int(*hint); i < len(e.cells) && e.cells[i].Rule == rule && e.cells[i].Severity == severity {
		return i
	}
	for i := range e.cells {
		if e.cells[i].Rule == rule && e.cells[i].Severity == severity {
			*hint = uint8(i)
			return i
		}
	}
	if len(e.cells) >= maxCells {
		return -1
	}
	if len(e.cells) == cap(e.cells) {
		e.cells = slices.Grow(e.cells, 16)
	}
	e.cells = append(e.cells, RuleCount{Rule: rule, Severity: severity})
	return len(e.cells) - 1
}

// lastBytes tells numbered rules apart.
func lastBytes(rule string) (n int) {
	for i := max(0, len(rule)-2); i < len(rule); i++ {
		n = n*30 + 3*int(rule[i])
	}
	return n
}

// overflow holds amounts to add to the fields of an entity's hash of rule counts.
type overflow map[string]int64

// tally adds a violation to its rule's count, or takes it away. It returns the rule's cell.
func (m *merger) tally(v *targets.Violation, by int64) (cell int) {
	if !v.Detected {
		return -1
	}
	e := m.entity
	switch cell = e.cell(v.RuleID, v.Severity); {
	case !e.Counted(v):
	case cell >= 0:
		e.cells[cell].Count += by
	default:
		if m.overflow == nil {
			m.overflow = overflow{}
		}
		m.overflow[string(appendRule(nil, v.RuleID, v.Severity))] += by
	}
	return cell
}

func decodeOverflow(field string, count int64) (c RuleCount, ok bool) {
	r := reader{rest: field}
	return RuleCount{Rule: r.text(), Severity: r.text(), Count: count}, r.done()
}
