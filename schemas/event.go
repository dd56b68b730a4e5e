// Package schemas defines the events that scorestream reads and writes, and their wire forms.
package schemas

import (
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
)

// Type names one of the four incoming events.
type Type string

// The incoming event types. Each is also the default name of its topic.
const (
	ViolationDetected    Type = "violation-detected"
	ReviewStatusChanged  Type = "review-status-changed"
	ScanUpdated          Type = "scan-updated"
	ChangeRequestUpdated Type = "change-request-updated"
)

// ParseType reads an event's type, which may have a dotted prefix and the suffix .v1.
func ParseType(s string) (Type, bool) {
	name := strings.TrimSuffix(s, ".v1")
	for _, t := range [...]Type{ViolationDetected, ReviewStatusChanged, ScanUpdated, ChangeRequestUpdated} {
		if endsInName(name, string(t)) {
			return t, true
		}
	}
	if endsInName(name, "change-request-created") {
		return ChangeRequestUpdated, true
	}
	return "", false
}

func endsInName(s, name string) bool {
	prefix, found := strings.CutSuffix(s, name)
	return found && (prefix == "" || prefix[len(prefix)-1] == '.')
}

// Status is the outcome of a violation's review.
type Status uint8

// The review statuses. Their numbers are stored, so they never change.
const (
	Pending Status = iota
	Approved
	Disputed
	FalsePositive
	Resolved
	RiskAccepted
)

var statusNames = [...]string{"pending", "approved", "disputed", "false_positive", "resolved", "risk_accepted"}

// String returns the status as events spell it.
func (s Status) String() string {
	if int(s) >= len(statusNames) {
		return "unknown"
	}
	return statusNames[s]
}

// ParseStatus reads a review status in any spelling, such as "False Positive".
func ParseStatus(s string) (Status, bool) {
	name := names.Normalize(s)
	for status, known := range statusNames {
		if name == known {
			return Status(status), true
		}
	}
	if name == "fixed" {
		return Resolved, true
	}
	return Pending, false
}

// Event is a validated incoming event, with ids trimmed and names normalized.
// Fields that its type does not have are zero.
type Event struct {
	Type Type
	// ID is the scan_id, or the change_id of a change request. A review that names a target may have none.
	ID          string
	ViolationID string
	Severity    string
	RuleID      string
	// Rows is total_rows_scanned, if HasRows.
	Rows    int64
	Version int64
	// Time is in microseconds since the Unix epoch.
	Time      int64
	Status    Status
	HasRows   bool
	Completed bool
	// Partial says that a completed scan covered only part of its target.
	Partial  bool
	HasUntil bool
	// Until, if HasUntil, is the time at which an accepted risk lapses.
	Until int64
	// TotalViolations is how many distinct violations a completed scan says that it sent.
	TotalViolations int64
	TargetID        string
	// Title and Location describe a detection, and Reviewer and Note a review. They change no score.
	Title, Location, Reviewer, Note string
	// Fields and Survey are compact JSON objects, or empty when the event does not carry that part.
	Fields, Survey string
	// Warning, if not empty, says what was ignored although its producer probably meant it to count:
	// a misspelt field, or an unreadable time. It begins with the field's name and a colon.
	Warning string
}

// Key returns the key of the event's scan or change, or of its target if it names no scan.
func (e *Event) Key() Key {
	switch {
	case e.Type == ChangeRequestUpdated:
		return Key{Kind: Change, ID: e.ID}
	case e.ID == "" && e.TargetID != "":
		return Key{Kind: Target, ID: e.TargetID}
	}
	return Key{Kind: Scan, ID: e.ID}
}
