package scoring

import (
	"slices"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// maxSeverities keeps a scan's score small enough for one record.
const maxSeverities = 64

// Scan holds all that a compliance score is computed from. Its violations are kept by
// the caller, so that an event costs the same whatever the size of its scan.
// The zero value is a scan that no event has touched.
type Scan struct {
	// Severities lists every severity that has been counted: the first 64 in order of
	// arrival, and any others sorted by name.
	Severities                             []SeverityCount
	FalsePositives, Resolved, RiskAccepted int64
	// Rows is the row count in force, if HasRows.
	Rows    int64
	HasRows bool
	// Completed says that Rows came from the completed update stamped Completion.
	Completed  bool
	Completion Stamp
}

// SeverityCount is the number of counted violations of one severity.
type SeverityCount struct {
	Name  string
	Count int64
}

// Merge applies an event to the scan and to v, the violation that it names (nil for a
// scan update), and reports whether either changed. The error is always nil.
func (s *Scan) Merge(v *Violation, e *schemas.Event, at Origin) (changed bool, err error) {
	stamp := stampOf(e, at)
	if (e.Type == schemas.ViolationDetected || e.Type == schemas.ReviewStatusChanged) && !v.outranks(e.Type, &stamp) {
		if v.Detected {
			s.Count(v.Severity, v.Status(), -1)
		}
		if changed = v.Set(e, at); v.Detected {
			s.Count(v.Severity, v.Status(), +1)
		}
	}
	return s.mergeRows(e, &stamp) || changed, nil
}

func (s *Scan) mergeRows(e *schemas.Event, stamp *Stamp) bool {
	switch {
	case e.Completed && (!s.Completed || stamp.After(&s.Completion)):
		s.Completed, s.Completion = true, *stamp
	case s.Completed || !e.HasRows || (s.HasRows && e.Rows <= s.Rows):
		return false
	}
	s.Rows, s.HasRows = e.Rows, true
	return true
}

// Count adds detected violations of one severity and status to the counts, or with a negative n takes them away.
func (s *Scan) Count(severity string, status schemas.Status, n int64) {
	switch status {
	case schemas.FalsePositive:
		s.FalsePositives += n
	case schemas.Resolved:
		s.Resolved += n
	case schemas.RiskAccepted:
		s.RiskAccepted += n
	default:
		s.severity(severity).Count += n
	}
}

// severity finds or adds an entry. A producer that puts a message in that field must not
// make each event cost a pass over all of them.
func (s *Scan) severity(name string) *SeverityCount {
	unsorted := min(len(s.Severities), maxSeverities)
	for i := range unsorted {
		if s.Severities[i].Name == name {
			return &s.Severities[i]
		}
	}
	i, found := slices.BinarySearchFunc(s.Severities[unsorted:], name, func(c SeverityCount, name string) int { return strings.Compare(c.Name, name) })
	if !found {
		s.Severities = slices.Insert(s.Severities, unsorted+i, SeverityCount{Name: strings.Clone(name)})
	}
	return &s.Severities[unsorted+i]
}
