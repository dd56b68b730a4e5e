package scorecard

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/schemas"
)

// Card holds final scores, each kind sorted by id.
type Card struct {
	Changes []schemas.RiskScore
	Scans   []schemas.ComplianceScore

	// violations are in the order of their scans and ids, if they were asked for.
	violations []violation
	// strayReviews are of violations that nothing detected.
	strayReviews []violation
}

// Empty reports whether there is no score.
func (c *Card) Empty() bool { return len(c.Changes)+len(c.Scans) == 0 }

// WriteJSON writes JSON Lines in the order of the keys, in which change/ comes before scan/, and then any violations.
func (c *Card) WriteJSON(w io.Writer) error {
	out := bufio.NewWriter(w) // It keeps its first error for Flush.
	for i := range c.Changes {
		_, _ = out.Write(append(c.Changes[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	for i := range c.Scans {
		_, _ = out.Write(append(c.Scans[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	for i := range c.violations {
		_, _ = out.Write(append(c.violations[i].json(), '\n'))
	}
	return out.Flush()
}

// WriteTables writes a table of each kind of score that there is, and one of any violations.
func (c *Card) WriteTables(w io.Writer) error {
	tables := []*terminal.Table{c.changeTable(), c.scanTable(), c.violationTable()}
	for i, table := range slices.DeleteFunc(tables, func(t *terminal.Table) bool { return t.Len() == 0 }) {
		if i > 0 {
			fmt.Fprintln(w)
		}
		if err := table.Print(w); err != nil {
			return err
		}
	}
	return nil
}

const none = "-"

func (c *Card) changeTable() *terminal.Table {
	// The worst case and the open entries get columns only if some change has either.
	doubts := slices.ContainsFunc(c.Changes, func(s schemas.RiskScore) bool { return s.WorstCase != nil || openEntries(&s) != "" })
	shown := func(cells ...string) []string {
		if doubts {
			return cells
		}
		return slices.Delete(cells[:len(cells)-1], 3, 4)
	}
	table := terminal.NewTable(shown("CHANGE", "SCORE", "RISK", "WORST CASE", "PROFILE", "SURVEY", "SURVEY STATUS", "POLICY", "OPEN")...)
	for i := range c.Changes {
		s := &c.Changes[i]
		level, worst := orNone(s.Level), none
		if s.Floor != "" {
			level += " (floor: " + s.Floor + ")"
		}
		if s.Provisional && s.Level != nil {
			level += " (provisional)"
		}
		if s.WorstCase != nil {
			worst = points(&s.WorstCase.Score) + " " + s.WorstCase.Level
		}
		table.Add(shown(s.ChangeID, points(s.Score), level, worst, points(s.ProfileScore), points(s.SurveyScore), s.SurveyStatus, orNone(s.Policy),
			cmp.Or(openEntries(s), none))...)
	}
	return table
}

// openEntries names the first few of a score's parameters and questions that are missing or were not understood.
func openEntries(s *schemas.RiskScore) string {
	var open []string
	for _, item := range slices.Concat(s.Parameters, s.Questions) {
		if item.Open {
			open = append(open, item.Field+item.Question)
		}
	}
	return some(open)
}

func (c *Card) scanTable() *terminal.Table {
	table := terminal.NewTable("SCAN", "SCORE", "BAND", "ROWS", "CRITICAL", "HIGH", "MEDIUM", "OTHER", "FALSE POS.", "STATUS")
	count := func(n int64) string { return strconv.FormatInt(n, 10) }
	for i := range c.Scans {
		s := &c.Scans[i]
		critical, high, medium := s.ViolationSummary["critical"], s.ViolationSummary["high"], s.ViolationSummary["medium"]
		band := s.Band
		if looksClean(s) {
			band += ", not clean"
		}
		table.Add(s.ScanID, points(s.Score), band, orNone(s.Rows), count(critical), count(high), count(medium),
			count(violations(s)-critical-high-medium), count(s.FalsePositives), s.ScanStatus)
	}
	return table
}

func violations(s *schemas.ComplianceScore) (total int64) {
	for _, count := range s.ViolationSummary {
		total += count
	}
	return total
}

func points(p *schemas.Points) string {
	if p == nil {
		return none
	}
	return fmt.Sprintf("%d.%02d", int(*p/100), int(*p%100))
}

func orNone[T any](value *T) string {
	if value == nil {
		return none
	}
	return fmt.Sprint(*value)
}
