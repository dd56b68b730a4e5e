package scorecard

import (
	"fmt"
	"math/big"
	"regexp"
	"slices"

	"github.com/scorestream/scorestream/internal/base/names"
)

// levels are the risk levels from the lowest up.
var levels = []string{"low", "medium", "high", "very_high"}

// Gates decide whether scores are good enough to go on. Each judges only its own kind of score.
type Gates struct {
	under     *big.Rat
	underText string
	risk      string
}

var plainNumber = regexp.MustCompile(`^\d+(\.\d+)?$`)

// ParseGates reads the values of --fail-under and --fail-on-risk. An empty one sets no gate.
func ParseGates(failUnder, failOnRisk string) (Gates, error) {
	g := Gates{underText: failUnder, risk: names.Normalize(failOnRisk)}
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
func (g Gates) Any() bool { return g.under != nil || g.risk != "" }

// Check returns a line for each score that trips a gate.
func (g Gates) Check(c *Card) (tripped []string) {
	for i := 0; g.risk != "" && i < len(c.Changes); i++ {
		switch s := &c.Changes[i]; {
		case s.Level == nil:
			tripped = append(tripped, fmt.Sprintf("change %q has no score", s.ChangeID))
		case slices.Index(levels, names.Normalize(*s.Level)) >= slices.Index(levels, g.risk):
			tripped = append(tripped, fmt.Sprintf("change %q has the risk %s (%s)", s.ChangeID, *s.Level, s.Score))
		}
	}
	for i := 0; g.under != nil && i < len(c.Scans); i++ {
		switch s := &c.Scans[i]; {
		case s.Score == nil:
			tripped = append(tripped, fmt.Sprintf("scan %q has no score", s.ScanID))
		case hasNoRows(s):
			tripped = append(tripped, fmt.Sprintf("scan %q has violations and zero rows", s.ScanID))
		case big.NewRat(int64(*s.Score), 100).Cmp(g.under) < 0:
			tripped = append(tripped, fmt.Sprintf("scan %q scores %s, under %s", s.ScanID, s.Score, g.underText))
		}
	}
	return tripped
}
