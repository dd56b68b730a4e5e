package state

import (
	"fmt"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
)

// Outcome is what became of an event.
type Outcome uint8

// The outcomes.
const (
	Known Outcome = iota
	Changed
	Rejected
)

// Input is an event and where it was recorded. Applying it sets Outcome and Rejection.
type Input struct {
	Partition *offsets.Partition
	Offset    int64
	Rejection *schemas.Rejection
	// part, if set, is stored state to merge, in place of an event.
	part    *part
	Outcome Outcome
	// ToTarget marks the second input of an event that names both a scan and a target, which applies it to the target.
	ToTarget bool
	// Reread replaces what was stored of this very record, whose time an earlier release took otherwise.
	Reread bool
	Event  schemas.Event
}

// Key returns the key of the entity that the input applies to.
func (in *Input) Key() schemas.Key {
	switch {
	case in.part != nil:
		return in.part.entity.Key
	case in.ToTarget:
		return schemas.Key{Kind: schemas.Target, ID: in.Event.TargetID}
	}
	return in.Event.Key()
}

// closedTo rejects what is new for a sealed or deleted entity. What was in the log when
// it closed is passed over as known, so a replay makes no dead letters of it.
func (e *Entity) closedTo(in *Input, deletedAt offsets.Map) bool {
	var reason string
	var known int64
	switch {
	case deletedAt != nil || e.Deleted:
		known, reason = deletedAt[*in.Partition], "was deleted, and its id takes no more events"
	case e.Sealed:
		known, reason = e.Through(in.Partition), "was sealed after lying idle past the retention, and its score is final"
		if e.reopened && in.Offset < known {
			return false
		}
	default:
		return false
	}
	if in.Offset < known {
		return true
	}
	if in.ToTarget {
		reason += "; the event still applies to its scan"
	} else if in.Event.ID != "" && in.Event.TargetID != "" {
		reason += "; the event still applies to its target"
	}
	in.Outcome = Rejected
	in.Rejection = &schemas.Rejection{Cause: schemas.CauseClosed, Reason: fmt.Sprintf("%s_id: %q %s", e.Key.Kind, e.Key.ID, reason)}
	return true
}
