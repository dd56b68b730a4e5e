package scoring

import "github.com/scorestream/scorestream/schemas"

// Violation holds the latest detection and the latest review of one violation.
// The zero value is a violation that no event has named.
type Violation struct {
	Severity, RuleID             string
	Detection, Review            Stamp
	Detected, Reviewed           bool
	DetectedStatus, ReviewStatus schemas.Status
	// DetectedUntil and ReviewUntil end the risk that the detection or the review accepts.
	DetectedUntil, ReviewUntil      Until
	Title, Location, Reviewer, Note string
}

// Until is the time at which an accepted risk lapses, in microseconds since the Unix epoch, if it is Set.
type Until struct {
	Time int64
	Set  bool
}

// Status returns the status in force: the latest review's, or else the latest detection's.
// A fix or an acceptance that the latest detection has outlived is pending again.
func (v *Violation) Status() schemas.Status {
	status, until := v.DetectedStatus, &v.DetectedUntil
	if v.Reviewed && status != schemas.Resolved {
		if status, until = v.ReviewStatus, &v.ReviewUntil; status == schemas.Resolved && v.Detected && v.Review.Time < v.Detection.Time {
			return schemas.Pending
		}
	}
	if status == schemas.RiskAccepted && until.Set && v.Detected && until.Time <= v.Detection.Time {
		return schemas.Pending
	}
	return status
}

// Counted reports whether the violation weighs on its scan's score.
func (v *Violation) Counted() bool { return v.Detected && counts(v.Status()) }

func counts(status schemas.Status) bool { return status < schemas.FalsePositive }

// Set makes an event the violation's detection or review, whatever it had, and reports whether that changed it.
func (v *Violation) Set(e *schemas.Event, at Origin) (changed bool) {
	stamp, until := stampOf(e, at), Until{Time: e.Until, Set: e.HasUntil}
	// An earlier release may have stored the same record without its texts.
	if e.Type == schemas.ViolationDetected {
		changed = !v.Detected || v.Detection != stamp || v.Title != e.Title || v.Location != e.Location
		v.Detected, v.Detection, v.DetectedStatus, v.DetectedUntil = true, stamp, e.Status, until
		v.Severity, v.RuleID, v.Title, v.Location = e.Severity, e.RuleID, e.Title, e.Location
		return changed
	}
	changed = !v.Reviewed || v.Review != stamp || v.Reviewer != e.Reviewer || v.Note != e.Note
	v.Reviewed, v.Review, v.ReviewStatus, v.ReviewUntil, v.Reviewer, v.Note = true, stamp, e.Status, until, e.Reviewer, e.Note
	return changed
}

// outranks reports whether the violation has a later detection, or a later review, than an event.
func (v *Violation) outranks(eventType schemas.Type, stamp *Stamp) bool {
	if eventType == schemas.ViolationDetected {
		return v.Detected && v.Detection.After(stamp)
	}
	return v.Reviewed && v.Review.After(stamp)
}
