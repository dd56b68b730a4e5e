package schemas

import (
	"errors"
	"slices"

	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// decodeWrapped gives a rejected record a second reading, as Kafka Connect's or Debezium's.
// Coming second, it costs other records nothing, and changes the meaning of none that is valid as it stands.
func (d *decoder) decodeWrapped(r *Record, e *Event, first *Rejection) *Rejection {
	if first.Cause == CauseLimit {
		return first
	}
	row, wrapped, err := connect.Unwrap(withoutBOM(view(r.Value)))
	namesSchema := slices.ContainsFunc(r.Headers, func(h Header) bool { return h.Key == connect.SchemaIDHeader })
	switch {
	// Without its schema, a row's dates and decimals would be misread.
	case namesSchema && (wrapped || jsonscan.Validate(withoutBOM(view(r.Value))) != nil):
		return needsRegistry("value", "the header "+connect.SchemaIDHeader)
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
