package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// complianceScore reads the score of a scan, a target or a roll-up, which share most members.
type complianceScore struct {
	schemas.ComplianceScore
	NewViolations int64                `json:"new_violations"`
	LastScanID    *string              `json:"last_scan_id"`
	Targets       schemas.BandCounts   `json:"targets"`
	Worst         *schemas.WorstTarget `json:"worst"`
}

// standing says in a few words what the score rests on.
func (s *complianceScore) standing(kind schemas.Kind) string {
	switch {
	case kind == schemas.Scan:
		return s.ScanStatus
	case kind == schemas.Target && s.LastScanID == nil:
		return "no whole scan yet"
	case kind == schemas.Target:
		return "last scan " + *s.LastScanID
	case s.Worst == nil:
		return "no target has a score"
	}
	return fmt.Sprintf("worst %s at %s", s.Worst.TargetID, terminal.Hundredths(&s.Worst.Score))
}

// detail puts the counts on one line.
func (s *complianceScore) detail(kind schemas.Kind) string {
	counted := s.OtherViolations
	for _, n := range s.ViolationSummary {
		counted += n
	}
	var parts []string
	add := func(shown bool, format string, args ...any) {
		if shown {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(s.Incomplete, "incomplete")
	add(true, "%s", plural(counted, "violation"))
	add(kind == schemas.Target, "%d new", s.NewViolations)
	add(kind != schemas.Rollup, "%s", plural(s.FalsePositives, "false positive"))
	add(s.Resolved > 0, "%d resolved", s.Resolved)
	add(s.RiskAccepted > 0, "%d accepted", s.RiskAccepted)
	add(kind == schemas.Rollup, "%s", plural(s.Targets.Critical+s.Targets.Warning+s.Targets.Good+s.Targets.Unscored, "target"))
	add(s.Targets.Unscored > 0, "%d unscored", s.Targets.Unscored)
	add(true, "%s", s.standing(kind))
	add(len(s.UnweightedSeverities) > 0, "no weight for %s", strings.Join(s.UnweightedSeverities, ", "))
	add(s.OtherViolations > 0, "%d of other severities", s.OtherViolations)
	return strings.Join(parts, ", ")
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func (s *complianceScore) explain(w io.Writer, key schemas.Key, rules *scoring.Rules) {
	say(w, "%s: %s, %s (%s)", key, terminal.Hundredths(s.Score), s.Band, s.standing(key.Kind))
	if s.Incomplete {
		say(w, "The score is incomplete: some of its events may have expired before they were counted.")
	}
	current := s.RulesVersion == rules.Version()
	table := terminal.NewTable("SEVERITY", "VIOLATIONS", "WEIGHT")
	for _, severity := range slices.Sorted(maps.Keys(s.ViolationSummary)) {
		weight, weighted := rules.Weight(severity)
		if !weighted || !current {
			weight = "-"
		}
		table.Add(severity, fmt.Sprint(s.ViolationSummary[severity]), weight.String())
	}
	if s.OtherViolations > 0 {
		table.Add("(other severities)", fmt.Sprint(s.OtherViolations), "-")
	}
	printTable(w, table)
	fmt.Fprintln(w)
	switch {
	case s.Score == nil || s.Rows == nil:
		say(w, "No score: %s", s.Reason)
	case *s.Rows == 0:
		say(w, "A scan of zero rows scores 100.")
	case current:
		say(w, "100 × (1 − %s ÷ (%d rows × %s)), kept within 0..100 = %s", s.WeightedViolations, *s.Rows, rules.GreatestWeight(), terminal.Hundredths(s.Score))
	default:
		say(w, "Newer rules are in force, and this score is about to be recomputed.")
	}
	for _, severity := range s.UnweightedSeverities {
		say(w, "Severity %s has no weight, and does not lower the score.", severity)
	}
	counts := fmt.Sprintf("False positives: %d.", s.FalsePositives)
	switch t := s.Targets; {
	case key.Kind == schemas.Rollup:
		say(w, "Only targets with a score weigh on it, and none by more than its own rows.")
		counts = fmt.Sprintf("Targets: %d critical, %d warning, %d good, %d unscored.", t.Critical, t.Warning, t.Good, t.Unscored)
	case key.Kind == schemas.Target:
		counts = fmt.Sprintf("New: %d. Resolved: %d. Risk accepted: %d. %s", s.NewViolations, s.Resolved, s.RiskAccepted, counts)
	case s.Resolved+s.RiskAccepted > 0:
		counts = fmt.Sprintf("Resolved: %d. Risk accepted: %d. %s", s.Resolved, s.RiskAccepted, counts)
	}
	say(w, "%s Rules %s, revision %d.", counts, s.RulesVersion, s.Revision)
}
