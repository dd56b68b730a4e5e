package scorecard

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// violation is a violation of a scan or of a target, with the status that it has there.
type violation struct {
	of schemas.Key
	id string
	*scoring.Violation
	status         schemas.Status
	counted, isNew bool
}

// addScanViolations leaves out what has reached a target, where it is listed once for all scans.
func (c *Card) addScanViolations(scanID string, s *scan, list bool) {
	for id, v := range s.violations {
		found := violation{of: schemas.Key{Kind: schemas.Scan, ID: scanID}, id: id, Violation: v, status: v.Status(), counted: v.Counted()}
		switch inTarget := s.inTarget(scanID, id); {
		case v.Detected && list && !inTarget:
			c.violations = append(c.violations, found)
		case !v.Reviewed || s.targetReviews[id] != nil:
		case inTarget:
			c.scanOnlyReviews = append(c.scanOnlyReviews, found)
		case !v.Detected:
			c.strayReviews = append(c.strayReviews, found)
		}
	}
}

func (c *Card) addTargetViolations(targetID string, t *target, list bool) {
	for id, v := range t.violations {
		found := violation{
			of: schemas.Key{Kind: schemas.Target, ID: targetID}, id: id, Violation: &v.Violation,
			status: t.Status(v), counted: t.Counted(v), isNew: t.IsNew(v),
		}
		if !v.Detected {
			c.strayReviews = append(c.strayReviews, found)
		} else if list {
			c.violations = append(c.violations, found)
		}
	}
}

func (c *Card) sortViolations() {
	for _, list := range [][]violation{c.violations, c.strayReviews, c.scanOnlyReviews} {
		slices.SortFunc(list, func(a, b violation) int {
			return cmp.Or(cmp.Compare(a.of.Kind, b.of.Kind), strings.Compare(a.of.ID, b.of.ID), strings.Compare(a.id, b.id))
		})
	}
}

// json has the members of a review, so that a line needs only another status to become one.
func (v *violation) json() []byte {
	var line jsonscan.Object
	line.AddString("kind", "violation")
	line.AddString(string(v.of.Kind)+"_id", v.of.ID)
	line.AddString("violation_id", v.id)
	line.AddString("severity", v.Severity)
	if v.RuleID == "" {
		line.Add("rule_id", "null")
	} else {
		line.AddString("rule_id", v.RuleID)
	}
	line.AddString("status", v.status.String())
	line.Add("counted", strconv.FormatBool(v.counted))
	if v.of.Kind == schemas.Target {
		line.Add("new", strconv.FormatBool(v.isNew))
	}
	if v.Title != "" {
		line.AddString("title", v.Title)
	}
	if v.Location != "" {
		line.AddString("location", v.Location)
	}
	return line.Close()
}

func (c *Card) violationTable(kind schemas.Kind) *terminal.Table {
	headings := []string{strings.ToUpper(string(kind)), "VIOLATION", "SEVERITY", "STATUS", "RULE", "LOCATION", "TITLE"}
	if !slices.ContainsFunc(c.violations, func(v violation) bool { return v.of.Kind == kind && v.Title+v.Location != "" }) {
		headings = headings[:len(headings)-2]
	}
	table := terminal.NewTable(headings...)
	for _, v := range c.violations {
		status := v.status.String()
		if v.isNew {
			status += ", new"
		}
		if v.of.Kind == kind {
			table.Add([]string{v.of.ID, v.id, v.Severity, status, cmp.Or(v.RuleID, terminal.None), cmp.Or(v.Location, terminal.None), cmp.Or(v.Title, terminal.None)}[:len(headings)]...)
		}
	}
	return table
}
