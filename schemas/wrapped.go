package schemas

import (
	"errors"

	"github.com/scorestream/scorestream/internal/base/connect"
)

// decodeWrapped gives a rejected record a second reading, as Kafka Connect's or Debezium's.
// Coming second, it costs other records nothing, and changes the meaning of none that is valid as it stands.
func (d *decoder) decodeWrapped(r *Record, e *Event, first *Rejection) *Rejection {
	if first.Cause == CauseLimit {
		return first
	}
	row, wrapped, err := connect.Unwrap(withoutBOM(view(r.Value)))
	switch {
	case !wrapped:
		return first
	case errors.Is(err, connect.ErrDeleted):
		return &Rejection{Cause: CauseDeletedRow, Reason: err.Error()}
	case err != nil:
		return &Rejection{Cause: CauseMalformed, Reason: err.Error()}
	}
	inner := *r
	inner.Value, *d = []byte(row), decoder{}
	return d.decode(&inner, e)
}
