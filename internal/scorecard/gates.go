package scorecard

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// levels are the risk levels from the lowest up.
var levels = []string{"low", "medium", "high", "very_high"}

// harmless are the severities that may go without a weight. Any other word might mean the worst.
var harmless = []string{"low", "informational", "info", "note", "none", "negligible"}

// Limits are the values of the gates' flags. One that was not given is nil.
type Limits struct {
	Under, Severity, New, Risk *string
	// WorstCase makes the gate on risk judge each change's worst case.
	WorstCase bool
}

// Gates decide whether scores are good enough to go on. Each judges only its own kind of score.
type Gates struct {
	under     *big.Rat
	underText string
	risk      string
	worstCase bool
	severity  string
	// onNew is the severity from which a target's new violations trip the gate.
	onNew   string
	weights map[string]json.Number
	// blank names the flags that were given with no value, as from a variable that is not set.
	blank []string
}

var plainNumber = regexp.MustCompile(`^\d+(\.\d+)?$`)

// ParseGates checks the limits. An empty one sets no gate.
func ParseGates(l Limits, rules *scoring.Rules) (Gates, error) {
	g := Gates{worstCase: l.WorstCase, weights: rules.Summary().Severities}
	given := func(flag string, value *string) string {
		if value == nil {
			return ""
		}
		if *value == "" {
			g.blank = append(g.blank, flag)
		}
		return *value
	}
	under, risk := given("--fail-under", l.Under), given("--fail-on-risk", l.Risk)
	severity, onNew := given("--fail-on-severity", l.Severity), given("--fail-on-new", l.New)
	g.underText, g.risk, g.severity, g.onNew = under, names.Normalize(risk), names.Normalize(severity), names.Normalize(onNew)
	if plainNumber.MatchString(under) {
		g.under, _ = new(big.Rat).SetString(under)
	}
	switch {
	case under != "" && (g.under == nil || g.under.Cmp(big.NewRat(100, 1)) > 0):
		return g, fmt.Errorf("--fail-under: %q is not a number from 0 to 100, such as 80 or 97.5", under)
	case risk != "" && !slices.Contains(levels, g.risk):
		return g, fmt.Errorf("--fail-on-risk: %q is not low, medium, high or very-high", risk)
	case l.WorstCase && risk == "":
		return g, errors.New("--worst-case: says what --fail-on-risk judges, so give that too, such as --fail-on-risk high")
	}
	return g, cmp.Or(g.checkName("--fail-on-severity", severity), g.checkName("--fail-on-new", onNew))
}

func (g Gates) checkName(flag, severity string) error {
	if severity == "" || g.understands(names.Normalize(severity)) {
		return nil
	}
	return fmt.Errorf("%s: the rules give %q no weight: they weigh %s", flag, severity, strings.Join(slices.Sorted(maps.Keys(g.weights)), ", "))
}

// Any reports whether a gate is set.
func (g Gates) Any() bool { return g.onCompliance() || g.risk != "" }

func (g Gates) onCompliance() bool { return g.under != nil || g.severity != "" || g.onNew != "" }

// Check returns a line for each score that trips a gate.
func (g Gates) Check(c *Card) (tripped []string) {
	for i := 0; g.risk != "" && i < len(c.Changes); i++ {
		switch s := &c.Changes[i]; {
		case s.Level == nil:
			tripped = append(tripped, fmt.Sprintf("change %q has no score", s.ChangeID))
		case g.reaches(*s.Level) && s.Floor != "":
			tripped = append(tripped, fmt.Sprintf("change %q has the risk %s by the floor %q", s.ChangeID, *s.Level, s.Floor))
		case g.reaches(*s.Level):
			tripped = append(tripped, fmt.Sprintf("change %q has the risk %s (%s)", s.ChangeID, *s.Level, s.Score))
		case g.worstCase && s.WorstCase != nil && g.reaches(s.WorstCase.Level):
			tripped = append(tripped, fmt.Sprintf("change %q has the risk %s (%s) in the worst case; open: %s",
				s.ChangeID, s.WorstCase.Level, s.WorstCase.Score, cmp.Or(openEntries(s), "the pending survey")))
		}
	}
	for i := 0; g.onCompliance() && i < len(c.judged); i++ {
		j := &c.judged[i]
		for _, reason := range g.checkCompliance(j) {
			tripped = append(tripped, fmt.Sprintf("%s %q %s", j.kind, j.ScanID, reason))
		}
	}
	return tripped
}

// Warnings says where passing the gates means less than it seems to.
func (g Gates) Warnings(c *Card) (warnings []string) {
	for _, flag := range g.blank {
		warnings = append(warnings, flag+" is empty, so it sets no gate")
	}
	if (g.under != nil || g.severity != "") && len(c.judged) == 0 && !c.Empty() {
		warnings = append(warnings, "the files hold no scan or target, so the gate on compliance judged nothing: --fail-on-risk judges changes")
	}
	if g.risk != "" && len(c.Changes) == 0 && !c.Empty() {
		warnings = append(warnings, "the files hold no change, so --fail-on-risk judged nothing: --fail-under judges scans and targets")
	}
	for i := 0; g.onNew != "" && i < len(c.judged); i++ {
		if j := &c.judged[i]; j.scans == 1 {
			warnings = append(warnings, fmt.Sprintf("target %q has only one scan, so --fail-on-new compared nothing: is the other report missing or empty?", j.ScanID))
		}
	}
	var doubtful []string
	for i := 0; g.risk != "" && !g.worstCase && i < len(c.Changes); i++ {
		if s := &c.Changes[i]; s.WorstCase != nil && g.reaches(s.WorstCase.Level) && !g.reaches(*s.Level) {
			doubtful = append(doubtful, fmt.Sprintf("change %q", s.ChangeID))
		}
	}
	if doubtful != nil {
		warnings = append(warnings, some(doubtful)+": passes --fail-on-risk only if what is missing or not understood is harmless: --worst-case would fail it")
	}
	return warnings
}

// Unjudged returns an error if a gate could not do its work on scores that passed.
func (g Gates) Unjudged(c *Card) error {
	var scans []string
	for i := range c.judged {
		if j := &c.judged[i]; j.kind == schemas.Scan {
			scans = append(scans, fmt.Sprintf("scan %q", j.ScanID))
		}
	}
	switch {
	case g.Any() && c.Empty():
		return errors.New("the files gave no score for the gate to check")
	case g.onCompliance() && len(c.judged) > 0 && !slices.ContainsFunc(c.judged, judged.wasScanned):
		return errors.New("the files hold reviews and no result of a scan, so the gate had nothing to check: did the scanner fail?")
	case g.onNew == "":
	case len(c.Targets) == 0:
		return errors.New("--fail-on-new judges targets, and no event names one: add --set target_id=NAME")
	case len(scans) > 0:
		return fmt.Errorf("--fail-on-new cannot tell what is new in a scan that names no target: %s", some(scans))
	}
	return nil
}

func (g Gates) checkCompliance(j *judged) []string {
	reasons := g.checkScore(&j.ComplianceScore)
	if g.under != nil || g.severity != "" {
		reasons = append(reasons, g.checkSeverities("violations", j.ViolationSummary, g.severity)...)
	}
	if g.onNew != "" {
		reasons = append(reasons, g.checkSeverities("new violations", j.newViolations, g.onNew)...)
	}
	for _, b := range j.bypasses {
		reasons = append(reasons, fmt.Sprintf("lacks violations of its scan %q, whose detections do not name it: %s", b.scanID, some(b.violations)))
	}
	return reasons
}

func (g Gates) reaches(level string) bool {
	return slices.Index(levels, names.Normalize(level)) >= slices.Index(levels, g.risk)
}

func (g Gates) checkScore(s *schemas.ComplianceScore) []string {
	switch {
	case g.under == nil:
	case s.Score == nil:
		return []string{"has no score"}
	case hasNoRows(s):
		return []string{"has violations and zero rows"}
	case big.NewRat(int64(*s.Score), 100).Cmp(g.under) < 0:
		return []string{fmt.Sprintf("scores %s, under %s", s.Score, g.underText)}
	}
	return nil
}

// checkSeverities finds the counts of a severity that is not understood, or that weighs at least as much as limit, if there is one.
func (g Gates) checkSeverities(what string, counts map[string]int64, limit string) (reasons []string) {
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		switch count := counts[name]; {
		case count == 0:
		case !g.understands(name):
			reasons = append(reasons, fmt.Sprintf("has %s of the severity %q (%d), which has no weight and may be serious", what, name, count))
		case limit != "" && g.weight(name).Cmp(g.weight(limit)) >= 0:
			reasons = append(reasons, fmt.Sprintf("has %s of the severity %q (%d), which weighs at least as much as %s", what, name, count, limit))
		}
	}
	return reasons
}

func (g Gates) understands(severity string) bool {
	return g.weights[severity] != "" || slices.Contains(harmless, severity)
}

func (g Gates) weight(severity string) *big.Rat {
	weight, _ := new(big.Rat).SetString(cmp.Or(string(g.weights[severity]), "0")) // The rules hold only decimals.
	return weight
}
