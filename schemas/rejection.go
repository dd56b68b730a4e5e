package schemas

import (
	"fmt"
	"strconv"
	"unicode/utf8"
)

// Cause is the broad kind of a rejection, few enough to label a metric.
type Cause string

// The causes of rejection.
const (
	// CauseMalformed is a record that is not JSON, or not a valid CloudEvent.
	CauseMalformed Cause = "malformed"
	// CauseUnknownType is an event of a type that has no handler.
	CauseUnknownType Cause = "unknown_type"
	// CauseInvalidField is a field that is missing or has a value that it may not have.
	CauseInvalidField Cause = "invalid_field"
	// CauseLimit is an event past one of the limits on size.
	CauseLimit Cause = "limit"
	// CauseClosed is an event for a scan that was sealed, or for anything that was deleted.
	CauseClosed Cause = "closed"
	// CauseDeletedRow is a record of Kafka Connect or Debezium that stands for a deleted row.
	// Like a null value, it is skipped and makes no dead letter.
	CauseDeletedRow Cause = "deleted_row"
)

// Rejection is the error for an event that can never be applied.
type Rejection struct {
	Cause Cause
	// Reason names the field and says what is wrong with it. Users' text in it is quoted.
	Reason string
}

func (r *Rejection) Error() string { return r.Reason }

func reject(cause Cause, format string, args ...any) *Rejection {
	return &Rejection{Cause: cause, Reason: fmt.Sprintf(format, args...)}
}

// quote shows the start of a user's text in a reason.
func quote(text string) string {
	const most = 64
	if utf8.RuneCountInString(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return strconv.Quote(text)
}
