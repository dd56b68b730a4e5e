package scoring

import (
	"fmt"

	"github.com/scorestream/scorestream/schemas"
)

// maxSeverities keeps a scan's score small enough for one record.
const maxSeverities = 64

// Scan holds all that a compliance score is computed from. Its violations are kept by
// the caller, so that an event costs the same whatever the size of its scan.
// The zero value is a scan that no event has touched.
type Scan struct {
	// Severities lists every severity that an accepted event has named, in order of
	// arrival. Entries stay at zero, so a replay meets the same limit as the first pass.
	Severities     []SeverityCount
	FalsePositives int64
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

// Violation holds the latest detection and the latest review of one violation.
// The zero value is a violation that no event has named.
type Violation struct {
	Severity, RuleID             string
	Detection, Review            Stamp
	Detected, Reviewed           bool
	DetectedStatus, ReviewStatus schemas.Status
}

// Status returns the latest review's status, or else the latest detection's.
func (v *Violation) Status() schemas.Status {
	if v.Reviewed {
		return v.ReviewStatus
	}
	return v.DetectedStatus
}

// Counted reports whether the violation weighs on its scan's score.
func (v *Violation) Counted() bool { return v.Detected && v.Status() != schemas.FalsePositive }

// Merge applies an event to the scan and to v, the violation that it names (nil for a
// scan update), and reports whether either changed. An error rejects the event and
// leaves both as they were.
func (s *Scan) Merge(v *Violation, e *schemas.Event, at Origin) (changed bool, err error) {
	stamp := stampOf(e, at)
	switch e.Type {
	case schemas.ViolationDetected:
		if changed, err = s.admit(e.Severity); err != nil {
			return false, err
		}
		if !v.Detected || stamp.after(&v.Detection) {
			s.count(v, -1)
			v.Detected, v.Detection = true, stamp
			v.Severity, v.RuleID, v.DetectedStatus = e.Severity, e.RuleID, e.Status
			s.count(v, +1)
			changed = true
		}
	case schemas.ReviewStatusChanged:
		if !v.Reviewed || stamp.after(&v.Review) {
			s.count(v, -1)
			v.Reviewed, v.Review, v.ReviewStatus = true, stamp, e.Status
			s.count(v, +1)
			changed = true
		}
	}
	return s.mergeRows(e, &stamp) || changed, nil
}

func (s *Scan) mergeRows(e *schemas.Event, stamp *Stamp) bool {
	switch {
	case e.Completed && (!s.Completed || stamp.after(&s.Completion)):
		s.Completed, s.Completion = true, *stamp
	case s.Completed || !e.HasRows || (s.HasRows && e.Rows <= s.Rows):
		return false
	}
	s.Rows, s.HasRows = e.Rows, true
	return true
}

func (s *Scan) admit(severity string) (added bool, err error) {
	if s.severity(severity) != nil {
		return false, nil
	}
	if len(s.Severities) >= maxSeverities {
		return false, &schemas.Rejection{
			Cause:  schemas.CauseLimit,
			Reason: fmt.Sprintf("severity: %q is one too many: a scan holds at most %d distinct severities", severity, maxSeverities),
		}
	}
	s.Severities = append(s.Severities, SeverityCount{Name: severity})
	return true, nil
}

func (s *Scan) severity(name string) *SeverityCount {
	for i := range s.Severities {
		if s.Severities[i].Name == name {
			return &s.Severities[i]
		}
	}
	return nil
}

func (s *Scan) count(v *Violation, by int64) {
	switch {
	case v.Counted():
		s.severity(v.Severity).Count += by
	case v.Detected:
		s.FalsePositives += by
	}
}
