package scorecard

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/schemas"
)

// Card holds final scores, each kind sorted by id.
type Card struct {
	Changes []schemas.RiskScore
	Scans   []schemas.ComplianceScore
}

// Empty reports whether there is no score.
func (c *Card) Empty() bool { return len(c.Changes)+len(c.Scans) == 0 }

// WriteJSON writes JSON Lines in the order of the keys, in which change/ comes before scan/.
func (c *Card) WriteJSON(w io.Writer) error {
	out := bufio.NewWriter(w) // It keeps its first error for Flush.
	for i := range c.Changes {
		_, _ = out.Write(append(c.Changes[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	for i := range c.Scans {
		_, _ = out.Write(append(c.Scans[i].AppendJSON(out.AvailableBuffer()), '\n'))
	}
	return out.Flush()
}

// WriteTables writes a table of each kind of score that there is.
func (c *Card) WriteTables(w io.Writer) error {
	if len(c.Changes) > 0 {
		if err := c.changeTable().Print(w); err != nil || len(c.Scans) == 0 {
			return err
		}
		fmt.Fprintln(w)
	}
	if len(c.Scans) == 0 {
		return nil
	}
	return c.scanTable().Print(w)
}

const none = "-"

func (c *Card) changeTable() *terminal.Table {
	table := terminal.NewTable("CHANGE", "SCORE", "RISK", "PROFILE", "SURVEY", "SURVEY STATUS", "POLICY")
	for i := range c.Changes {
		s := &c.Changes[i]
		level := orNone(s.Level)
		if s.Provisional && s.Level != nil {
			level += " (provisional)"
		}
		table.Add(s.ChangeID, points(s.Score), level, points(s.ProfileScore), points(s.SurveyScore), s.SurveyStatus, orNone(s.Policy))
	}
	return table
}

func (c *Card) scanTable() *terminal.Table {
	table := terminal.NewTable("SCAN", "SCORE", "BAND", "ROWS", "CRITICAL", "HIGH", "MEDIUM", "OTHER", "FALSE POS.", "STATUS")
	count := func(n int64) string { return strconv.FormatInt(n, 10) }
	for i := range c.Scans {
		s := &c.Scans[i]
		critical, high, medium := s.ViolationSummary["critical"], s.ViolationSummary["high"], s.ViolationSummary["medium"]
		table.Add(s.ScanID, points(s.Score), s.Band, orNone(s.Rows), count(critical), count(high), count(medium),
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
	for i := range c.Scans {
		s := &c.Scans[i]
		for _, severity := range s.UnweightedSeverities {
			unweighted[severity] += s.ViolationSummary[severity]
		}
		if s.Score == nil {
			add(schemas.Scan, s.ScanID, "no score: "+s.Reason)
		} else if hasNoRows(s) {
			add(schemas.Scan, s.ScanID, "violations in zero rows, which scores 100")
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
	for _, text := range order {
		warnings = append(warnings, some(ids[text])+": "+text)
	}
	return warnings
}

func some(ids []string) string {
	const most = 3
	if len(ids) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(ids[:most], ", "), len(ids)-most)
	}
	return strings.Join(ids, ", ")
}

func hasNoRows(s *schemas.ComplianceScore) bool {
	return s.Rows != nil && *s.Rows == 0 && violations(s) > 0
}
