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
	Rollups []schemas.RollupScore
	Scans   []schemas.ComplianceScore
	Targets []schemas.TargetScore

	// judged are the targets, and the scans that name none.
	judged []judged
	// violations are in the order of their scans or targets and their ids, if they were asked for.
	violations []violation
	// strayReviews are of violations that nothing detected.
	strayReviews []violation
	// scanOnlyReviews are of a target's violations, and do not name the target.
	scanOnlyReviews []violation
}

// judged is a scan or a target as the gates and the warnings see it. Its id is ScanID.
type judged struct {
	kind schemas.Kind
	schemas.ComplianceScore
	// newViolations counts a target's new violations by severity.
	newViolations map[string]int64
	bypasses      []bypass
	// scans counts those of a target.
	scans int
	// unfinished says why a target's latest scan is not its last scan.
	unfinished string
}

// wasScanned is false for a scan or a target that only reviews have named.
func (j judged) wasScanned() bool {
	return j.Rows != nil || violations(&j.ComplianceScore)+j.FalsePositives+j.Resolved+j.RiskAccepted > 0
}

// Empty reports whether there is no score.
func (c *Card) Empty() bool { return len(c.Changes)+len(c.Scans)+len(c.Targets) == 0 }

// WriteJSON writes JSON Lines in the order of the keys (change/, rollup/, scan/, target/), and then any violations.
func (c *Card) WriteJSON(w io.Writer) error {
	out := bufio.NewWriter(w) // It keeps its first error for Flush.
	for i := range c.Changes {
		_, _ = out.Write(append(c.Changes[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	for i := range c.Rollups {
		_, _ = out.Write(append(c.Rollups[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	for i := range c.Scans {
		_, _ = out.Write(append(c.Scans[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	for i := range c.Targets {
		_, _ = out.Write(append(c.Targets[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	for i := range c.violations {
		_, _ = out.Write(append(c.violations[i].json(), '\n'))
	}
	return out.Flush()
}

// WriteTables writes a table of each kind of score that there is, and one of any violations.
func (c *Card) WriteTables(w io.Writer) error {
	tables := []*terminal.Table{c.changeTable(), c.scanTable(), c.targetTable(), c.rollupTable(), c.violationTable(schemas.Scan), c.violationTable(schemas.Target)}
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
		level, worst := terminal.OrNone(s.Level), terminal.None
		if s.Floor != "" {
			level += " (floor: " + s.Floor + ")"
		}
		if s.Provisional && s.Level != nil {
			level += " (provisional)"
		}
		if s.WorstCase != nil {
			worst = terminal.Hundredths(&s.WorstCase.Score) + " " + s.WorstCase.Level
		}
		table.Add(shown(s.ChangeID, terminal.Hundredths(s.Score), level, worst, terminal.Hundredths(s.ProfileScore), terminal.Hundredths(s.SurveyScore), s.SurveyStatus, terminal.OrNone(s.Policy),
			cmp.Or(openEntries(s), terminal.None))...)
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
	// Resolved and accepted violations get columns only if some scan has either.
	triaged := slices.ContainsFunc(c.Scans, func(s schemas.ComplianceScore) bool { return s.Resolved+s.RiskAccepted > 0 })
	shown := func(cells ...string) []string {
		if triaged {
			return cells
		}
		return slices.Delete(cells, len(cells)-4, len(cells)-2)
	}
	table := terminal.NewTable(shown("SCAN", "SCORE", "BAND", "ROWS", "CRITICAL", "HIGH", "MEDIUM", "OTHER", "RESOLVED", "ACCEPTED", "FALSE POS.", "STATUS")...)
	for i := range c.Scans {
		s := &c.Scans[i]
		table.Add(shown(slices.Concat([]string{s.ScanID}, complianceCells(s.Score, s.Band, s.Rows, s.ViolationSummary, s.OtherViolations),
			[]string{count(s.Resolved), count(s.RiskAccepted), count(s.FalsePositives), s.ScanStatus})...)...)
	}
	return table
}

// complianceCells returns the cells from SCORE to OTHER, which scans, targets and roll-ups share.
func complianceCells(score *schemas.Points, band string, rows *int64, summary map[string]int64, unnamed int64) []string {
	s := &schemas.ComplianceScore{Score: score, ViolationSummary: summary}
	if looksClean(s) {
		band += ", not clean"
	}
	critical, high, medium := summary["critical"], summary["high"], summary["medium"]
	return []string{terminal.Hundredths(score), band, terminal.OrNone(rows), count(critical), count(high), count(medium), count(violations(s) + unnamed - critical - high - medium)}
}

func count(n int64) string { return strconv.FormatInt(n, 10) }

func violations(s *schemas.ComplianceScore) (total int64) {
	for _, count := range s.ViolationSummary {
		total += count
	}
	return total
}
