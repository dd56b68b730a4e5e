package state

import "github.com/scorestream/scorestream/scoring"

// maxCells is how many rule counts live in a scan's own record, where they cost no command.
// The rest overflow into a hash, so a scan with a million rules costs no more per event.
const maxCells = 64

// RuleCount is the number of counted violations of one rule and severity.
type RuleCount struct {
	Rule, Severity string
	Count          int64
}

// cell returns the place of a rule's count in the record, making one if there is room, or -1.
func (e *Entity) cell(rule, severity string) int {
	for i := range e.cells {
		if e.cells[i].Rule == rule && e.cells[i].Severity == severity {
			return i
		}
	}
	if len(e.cells) >= maxCells {
		return -1
	}
	e.cells = append(e.cells, RuleCount{Rule: rule, Severity: severity})
	return len(e.cells) - 1
}

// overflow holds amounts to add to the fields of a scan's hash of rule counts.
type overflow map[string]int64

// tally adds a violation to its rule's count, or takes it away.
func (e *Entity) tally(v *scoring.Violation, by int64, extra *overflow) {
	if !v.Counted() {
		return
	}
	if i := e.cell(v.RuleID, v.Severity); i >= 0 {
		e.cells[i].Count += by
		return
	}
	if *extra == nil {
		*extra = overflow{}
	}
	(*extra)[string(e.appendRule(nil, v.RuleID, v.Severity))] += by
}

func (e *Entity) decodeOverflow(field string, count int64) (c RuleCount, ok bool) {
	r := reader{rest: field, entity: e}
	c.Rule, c.Severity = r.rule()
	c.Count = count
	return c, r.done()
}
