// Package scorecard scores events in memory, shows the result and checks it against gates.
package scorecard

import (
	"maps"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Tally merges events as the service does, with later events in the place of higher offsets.
// The zero value is empty.
type Tally struct {
	// ListViolations puts each violation on the card. Set it before the first event.
	ListViolations bool

	scans   map[string]*scan
	changes map[string]*scoring.Change
	events  int64
}

type scan struct {
	scoring.Scan
	violations map[string]*scoring.Violation
}

// Add merges an event. Its error is a *schemas.Rejection.
func (t *Tally) Add(event *schemas.Event) error {
	t.events++
	at := scoring.Origin{Offset: t.events}
	if event.Type == schemas.ChangeRequestUpdated {
		entry(&t.changes, event.ID).Merge(event, at)
		return nil
	}
	s := entry(&t.scans, event.ID)
	var v *scoring.Violation
	if event.Type != schemas.ScanUpdated {
		v = entry(&s.violations, event.ViolationID)
	}
	// The event's strings are parts of its line, which a violation would otherwise keep in memory.
	e := *event
	e.Severity, e.RuleID = strings.Clone(e.Severity), ""
	if t.ListViolations {
		e.RuleID = strings.Clone(event.RuleID)
	}
	_, err := s.Merge(v, &e, at)
	return err
}

func entry[T any](entries *map[string]*T, id string) *T {
	found := (*entries)[id]
	if found == nil {
		if *entries == nil {
			*entries = map[string]*T{}
		}
		found = new(T)
		(*entries)[strings.Clone(id)] = found
	}
	return found
}

// Score returns the final scores.
func (t *Tally) Score(rules *scoring.Rules) *Card {
	card := &Card{}
	for _, id := range slices.Sorted(maps.Keys(t.changes)) {
		card.Changes = append(card.Changes, rules.Risk(id, t.changes[id]))
	}
	for _, id := range slices.Sorted(maps.Keys(t.scans)) {
		card.Scans = append(card.Scans, rules.Compliance(id, &t.scans[id].Scan))
		card.addViolations(id, t.scans[id].violations, t.ListViolations)
	}
	return card
}
