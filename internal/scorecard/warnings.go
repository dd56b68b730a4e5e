package scorecard

import (
	"fmt"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/schemas"
)

// Warnings returns what makes a score look better or surer than it is.
func (c *Card) Warnings() (warnings []string) {
	// A fault that many scores share takes one line, or it would bury the others.
	ids, order := map[string][]string{}, []string{}
	add := func(kind schemas.Kind, id, text string) {
		if ids[text] == nil {
			order = append(order, text)
		}
		ids[text] = append(ids[text], fmt.Sprintf("%s %q", kind, id))
	}
	unweighted := map[string]int64{}
	for i := range c.judged {
		j := &c.judged[i]
		s := &j.ComplianceScore
		if j.unfinished != "" {
			add(j.kind, s.ScanID, "the latest scan resolves nothing, since it "+j.unfinished)
		}
		if len(j.bypasses) > 0 {
			add(j.kind, s.ScanID, "the score leaves out violations of its scans whose detections do not give its target_id")
		}
		for _, severity := range s.UnweightedSeverities {
			unweighted[severity] += s.ViolationSummary[severity]
		}
		switch {
		case s.Score == nil:
			add(j.kind, s.ScanID, "no score: "+s.Reason)
		case hasNoRows(s):
			add(j.kind, s.ScanID, "violations in zero rows, which scores 100")
		case looksClean(s) && s.WeightedViolations != "0":
			add(j.kind, s.ScanID, "violations in so many rows that the score rounds to 100.00: --fail-on-severity gates on them")
		}
	}
	for i := range c.Changes {
		s := &c.Changes[i]
		if s.Score == nil {
			add(schemas.Change, s.ChangeID, "no score: "+s.Reason)
		}
		for _, text := range s.Warnings {
			add(schemas.Change, s.ChangeID, text)
		}
	}
	for _, severity := range slices.Sorted(maps.Keys(unweighted)) {
		warnings = append(warnings, fmt.Sprintf("the severity %q is unweighted, so its violations (%d) lower no score: "+
			"give it a weight under compliance.severities in a rules file", severity, unweighted[severity]))
	}
	if len(c.strayReviews) > 0 {
		warnings = append(warnings, "reviews of violations that nothing detected change no score: "+someViolations(c.strayReviews))
	}
	if len(c.scanOnlyReviews) > 0 {
		warnings = append(warnings, "reviews without a target_id hold in their scan alone, and not in its target: "+someViolations(c.scanOnlyReviews))
	}
	for _, text := range order {
		warnings = append(warnings, some(ids[text])+": "+text)
	}
	return warnings
}

func someViolations(list []violation) string {
	var ids []string
	for _, v := range list {
		ids = append(ids, fmt.Sprintf("%q in %s %q", v.id, v.of.Kind, v.of.ID))
	}
	return some(ids)
}

func some(ids []string) string { return terminal.Some(ids, 3) }

func hasNoRows(s *schemas.ComplianceScore) bool {
	return s.Rows != nil && *s.Rows == 0 && violations(s) > 0
}

// looksClean reports whether a scan has the full score in spite of counted violations.
func looksClean(s *schemas.ComplianceScore) bool {
	return s.Score != nil && *s.Score == 100_00 && violations(s) > 0
}
