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
	targets map[string]*target
	changes map[string]*scoring.Change
	events  int64
}

type scan struct {
	scoring.Scan
	violations map[string]*scoring.Violation
	// targets are those that the scan's detections and updates name.
	targets []*target
	// targetReviews has the violations of which some review names a target.
	targetReviews map[string]*struct{}
}

// Add merges an event. Its error is a *schemas.Rejection.
func (t *Tally) Add(event *schemas.Event) error {
	t.events++
	at := scoring.Origin{Offset: t.events}
	if event.Type == schemas.ChangeRequestUpdated {
		entry(&t.changes, event.ID).Merge(event, at)
		return nil
	}
	// The event's strings are parts of its line, which a violation would otherwise keep in memory.
	e := *event
	e.Severity, e.RuleID, e.Title, e.Location, e.Reviewer, e.Note = strings.Clone(e.Severity), "", "", "", "", ""
	if t.ListViolations {
		e.RuleID, e.Title, e.Location = strings.Clone(event.RuleID), strings.Clone(event.Title), strings.Clone(event.Location)
	}
	var named *target
	if e.TargetID != "" {
		named = entry(&t.targets, e.TargetID)
		named.merge(&e, at)
	}
	if e.ID == "" {
		return nil
	}
	return entry(&t.scans, e.ID).merge(&e, at, named)
}

// merge applies an event, which may name a target.
func (s *scan) merge(e *schemas.Event, at scoring.Origin, named *target) error {
	switch {
	case named == nil:
	case e.Type == schemas.ReviewStatusChanged:
		entry(&s.targetReviews, e.ViolationID)
	case !slices.Contains(s.targets, named):
		s.targets = append(s.targets, named)
	}
	var v *scoring.Violation
	if e.Type != schemas.ScanUpdated {
		v = entry(&s.violations, e.ViolationID)
	}
	_, err := s.Merge(v, e, at)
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
		s := t.scans[id]
		score := rules.Compliance(id, &s.Scan)
		// A scan that holds nothing but reviews for a target has nothing of its own to judge.
		onlyReviews := !s.HasRows && len(s.targetReviews) == len(s.violations) && violations(&score) == 0
		if card.Scans = append(card.Scans, score); len(s.targets) == 0 && !onlyReviews {
			card.judged = append(card.judged, judged{kind: schemas.Scan, ComplianceScore: score})
		}
		card.addScanViolations(id, s, t.ListViolations)
	}
	t.scoreTargets(rules, card)
	card.sortViolations()
	return card
}
