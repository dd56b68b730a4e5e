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
)

var statusNames = [...]string{"pending", "approved", "disputed", "false_positive"}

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
	return Pending, false
}

// Event is a validated incoming event, with ids trimmed and names normalized.
// Fields that its type does not have are zero.
type Event struct {
	Type Type
	// ID is the scan_id, or the change_id of a change request.
	ID          string
	ViolationID string
	Severity    string
	RuleID      string
	// Fields and Survey are compact JSON objects, or empty when the event does not carry that part.
	Fields, Survey string
	// Warning, if not empty, says what was ignored although its producer probably meant it to count:
	// a misspelt field, or an unreadable time. It begins with the field's name and a colon.
	Warning string
	// Rows is total_rows_scanned, if HasRows.
	Rows    int64
	Version int64
	// Time is in microseconds since the Unix epoch.
	Time      int64
	Status    Status
	HasRows   bool
	Completed bool
}

// Key returns the key of the score that the event bears on.
func (e *Event) Key() Key {
	if e.Type == ChangeRequestUpdated {
		return Key{Kind: Change, ID: e.ID}
	}
	return Key{Kind: Scan, ID: e.ID}
}
