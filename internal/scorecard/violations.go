package scorecard

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/scoring"
)

type violation struct {
	scanID, id string
	*scoring.Violation
}

func (c *Card) addViolations(scanID string, all map[string]*scoring.Violation, list bool) {
	listed, stray := len(c.violations), len(c.strayReviews)
	for id, v := range all {
		if v.Detected && list {
			c.violations = append(c.violations, violation{scanID, id, v})
		} else if !v.Detected && v.Reviewed {
			c.strayReviews = append(c.strayReviews, violation{scanID, id, v})
		}
	}
	for _, added := range [][]violation{c.violations[listed:], c.strayReviews[stray:]} {
		slices.SortFunc(added, func(a, b violation) int { return strings.Compare(a.id, b.id) })
	}
}

// json has the members of a review, so that a line needs only another status to become one.
func (v *violation) json() []byte {
	var line jsonscan.Object
	line.AddString("kind", "violation")
	line.AddString("scan_id", v.scanID)
	line.AddString("violation_id", v.id)
	line.AddString("severity", v.Severity)
	if v.RuleID == "" {
		line.Add("rule_id", "null")
	} else {
		line.AddString("rule_id", v.RuleID)
	}
	line.AddString("status", v.Status().String())
	line.Add("counted", strconv.FormatBool(v.Counted()))
	return line.Close()
}

func (c *Card) violationTable() *terminal.Table {
	table := terminal.NewTable("SCAN", "VIOLATION", "SEVERITY", "STATUS", "RULE")
	for _, v := range c.violations {
		table.Add(v.scanID, v.id, v.Severity, v.Status().String(), cmp.Or(v.RuleID, none))
	}
	return table
}
