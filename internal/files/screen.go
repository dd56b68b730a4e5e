package files

import (
	"fmt"
	"maps"
	"slices"
)

// screen watches the rows of one export, so that no passed check counts as a violation and no failed one is lost.
type screen struct {
	*reader
	columns map[string]*resultColumn
	kept    int
	// left counts the rows that --only left out, by COLUMN=VALUE.
	left map[string]int
	// These hold the scans of the rows that were kept, of those that passed, and of those that may have failed.
	keptScans, passedScans, unclearScans map[string]bool
}

// resultColumn is what a column shows of holding the results of checks.
type resultColumn struct {
	heading string
	pass    sample
	fail    string
	hasText bool
}

func (r *reader) newScreen() *screen {
	return &screen{
		reader: r, columns: map[string]*resultColumn{}, left: map[string]int{},
		passedScans: map[string]bool{}, keptScans: map[string]bool{}, unclearScans: map[string]bool{},
	}
}

// admits reports whether --only keeps a record.
func (s *screen) admits(rec *record) (bool, error) {
	const mostValues = 100
	f, cell := s.leavesOut(rec)
	if f == nil {
		if s.kept++; s.only != nil {
			s.keptScans[s.field(rec, "scan_id")] = true
		}
		return true, nil
	}
	switch verdict := verdictOf(f.key, cell); {
	case verdict == failVerdict && s.keptByOthers(rec, f):
		return false, s.misuse(rec.line, "--only would leave out this failed check: add --only %q", f.heading+"="+cell)
	case !s.keptByOthers(rec, f):
	case verdict == noVerdict && verdictOf(f.key, f.values[0]) == failVerdict:
		if _, found := rec.cell(f.key); !found {
			return false, s.misuse(rec.line, "--only: the object has no key %q; its keys are %s", f.heading, list(rec.headings))
		}
		s.unclearScans[s.field(rec, "scan_id")] = true
		s.reject(rec.line, fmt.Sprintf("%s: %.40q does not say whether the check passed: correct it, or count it with --only %q",
			f.heading, cell, f.heading+"="+cell))
		return false, nil
	case verdict == noVerdict:
		if f.namesVerdicts() {
			s.unclearScans[s.field(rec, "scan_id")] = true
		}
	case verdict == passVerdict:
		s.passedScans[s.field(rec, "scan_id")] = true
	}
	pair := f.heading + "=" + cell
	if len(s.left) >= mostValues && s.left[pair] == 0 {
		pair = f.heading + "=…"
	}
	s.left[pair]++
	return false, nil
}

// keptByOthers reports whether a record passes every filter but one.
func (s *screen) keptByOthers(rec *record, but *filter) bool {
	return !slices.ContainsFunc(s.only, func(f filter) bool {
		cell, _ := rec.cell(f.key)
		return f.key != but.key && !f.keeps(cell)
	})
}

// observe takes in a record that is about to count as a violation. Where one cell settles it, it objects at once.
func (s *screen) observe(rec *record) error {
	var asked []string
	for _, f := range s.only {
		if cell, _ := rec.cell(f.key); verdictOf(f.key, cell) == failVerdict {
			return nil // That is the column of results, whatever one such as "Previous Result" says.
		}
		asked = append(asked, f.key)
	}
	for i, key := range rec.keys {
		c, cell := s.columns[key], cellAt(rec.cells, i)
		if c == nil {
			c = &resultColumn{}
			s.columns[key] = c
		}
		if cell == "" || slices.Contains(asked, key) || (c.hasText && !namesResults(key)) {
			continue
		}
		switch verdictOf(key, cell) {
		case passVerdict:
			c.pass.keepFirst(sample{rec.line, i, cell})
			c.heading = rec.headings[i]
			if namesResults(key) && !s.ignoresResults() {
				return s.objectTo(c)
			}
		case failVerdict:
			c.fail = cell
		case noVerdict:
			c.hasText = true
		}
	}
	return nil
}

// ignoresResults reports whether --map status= says that no column has a bearing on what counts.
func (s *screen) ignoresResults() bool {
	return slices.ContainsFunc(s.mapped, func(a assignment) bool { return a.field == "status" && a.text == "" })
}

func (s *screen) objectTo(c *resultColumn) error {
	fail := c.fail
	if fail == "" {
		fail = map[string]string{"true": "false", "false": "true", "yes": "no", "no": "yes", "1": "0", "0": "1"}[nameKey(c.pass.text)]
	}
	if fail == "" {
		fail = "FAIL"
	}
	return s.misuse(c.pass.line, "the column %.40q holds results, and %q is no violation: give --only COLUMN=VALUE to keep the failed checks, "+
		"such as --only %q, or --map status= to count every row", c.heading, c.pass.text, c.heading+"="+fail)
}

// conclude judges the columns and the filters once all records are known.
func (s *screen) conclude() error {
	for _, key := range slices.Sorted(maps.Keys(s.columns)) {
		switch c := s.columns[key]; {
		case c.pass.line == 0 || (c.hasText && !namesResults(key)):
		case !s.ignoresResults():
			return s.objectTo(c)
		default:
			s.note(c.pass.line, "rows with %q in the column %.40q count as violations too, because of --map status=", c.pass.text, c.heading)
		}
	}
	if len(s.left) == 0 {
		return nil
	}
	var left []string
	for _, pair := range slices.Sorted(maps.Keys(s.left)) {
		left = append(left, fmt.Sprintf("%.60q (%d)", pair, s.left[pair]))
	}
	if s.kept == 0 && (len(s.unclearScans) > 0 || len(s.passedScans) == 0) {
		return s.misuse(0, "--only keeps no row, and nothing shows that they all passed: the rows have %s", some(left))
	}
	s.note(0, "--only left out the rows with %s", some(left))
	return nil
}

// emitCleanScans gives a score to each scan whose every check passed, and which therefore had no event.
func (s *screen) emitCleanScans() error {
	rows := s.constant("total_rows_scanned")
	for _, id := range slices.Sorted(maps.Keys(s.passedScans)) {
		switch {
		case s.keptScans[id]:
		case s.unclearScans[id]:
			s.reject(0, fmt.Sprintf("--only keeps no row of the scan %.100q, and nothing shows that they all passed", id))
		case rows == "":
			s.note(0, "scans with no failed check get no score without --rows")
		default:
			if err := s.emitRows(id, rows, "running"); err != nil {
				return err
			}
		}
	}
	return nil
}
