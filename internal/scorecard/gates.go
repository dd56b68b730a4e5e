package scorecard

import (
	"cmp"
	"encoding/json"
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

// Gates decide whether scores are good enough to go on. Each judges only its own kind of score.
type Gates struct {
	// WorstCase makes the gate on risk judge each change's worst case.
	WorstCase bool

	under     *big.Rat
	underText string
	risk      string
	severity  string
	weights   map[string]json.Number
}

var plainNumber = regexp.MustCompile(`^\d+(\.\d+)?$`)

// ParseGates reads the values of --fail-under, --fail-on-severity and --fail-on-risk. An empty one sets no gate.
func ParseGates(failUnder, failOnSeverity, failOnRisk string, rules *scoring.Rules) (Gates, error) {
	g := Gates{
		underText: failUnder, severity: names.Normalize(failOnSeverity), risk: names.Normalize(failOnRisk),
		weights: rules.Summary().Severities,
	}
	if failOnSeverity != "" && !g.understands(g.severity) {
		return g, fmt.Errorf("--fail-on-severity: the rules give %q no weight: they weigh %s", failOnSeverity,
			strings.Join(slices.Sorted(maps.Keys(g.weights)), ", "))
	}
	if plainNumber.MatchString(failUnder) {
		g.under, _ = new(big.Rat).SetString(failUnder)
	}
	if failUnder != "" && (g.under == nil || g.under.Cmp(big.NewRat(100, 1)) > 0) {
		return g, fmt.Errorf("--fail-under: %q is not a number from 0 to 100, such as 80 or 97.5", failUnder)
	}
	if failOnRisk != "" && !slices.Contains(levels, g.risk) {
		return g, fmt.Errorf("--fail-on-risk: %q is not low, medium, high or very-high", failOnRisk)
	}
	return g, nil
}

// Any reports whether a gate is set.
func (g Gates) Any() bool { return g.under != nil || g.severity != "" || g.risk != "" }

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
		case g.WorstCase && s.WorstCase != nil && g.reaches(s.WorstCase.Level):
			tripped = append(tripped, fmt.Sprintf("change %q has the risk %s (%s) in the worst case; open: %s",
				s.ChangeID, s.WorstCase.Level, s.WorstCase.Score, cmp.Or(openEntries(s), "the pending survey")))
		}
	}
	for i := 0; (g.under != nil || g.severity != "") && i < len(c.Scans); i++ {
		s := &c.Scans[i]
		for _, reason := range append(g.checkScore(s), g.checkSeverities(s)...) {
			tripped = append(tripped, fmt.Sprintf("scan %q %s", s.ScanID, reason))
		}
	}
	return tripped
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

func (g Gates) checkSeverities(s *schemas.ComplianceScore) (reasons []string) {
	for _, name := range slices.Sorted(maps.Keys(s.ViolationSummary)) {
		switch count := s.ViolationSummary[name]; {
		case count == 0:
		case !g.understands(name):
			reasons = append(reasons, fmt.Sprintf("has violations of the severity %q (%d), which has no weight and may be serious", name, count))
		case g.severity != "" && g.weight(name).Cmp(g.weight(g.severity)) >= 0:
			reasons = append(reasons, fmt.Sprintf("has violations of the severity %q (%d), which weighs at least as much as %s", name, count, g.severity))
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
