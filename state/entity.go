package state

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Entity is all that is stored of a scan or a change, short of a scan's violations.
type Entity struct {
	Key    schemas.Key
	Scan   scoring.Scan
	Change scoring.Change
	// Revision is that of the score, or of the tombstone.
	Revision int64
	// Sealed says that the scan's violations were freed, so its counts are final.
	Sealed  bool
	Deleted bool
	// Damaged says that the stored bytes could not be read. All else but Key is then empty.
	Damaged bool

	// token changes with every write, and is empty for an entity that Redis does not hold.
	token string
	// epoch is that of the rules that body was computed by.
	epoch int64
	// touched is when the last new record was merged, in milliseconds.
	touched int64
	// body is the score's JSON without its revision. It is kept, and not computed again
	// when needed, so that a revision has one body whichever binary publishes it.
	body string
	// listing is the entity's place in the index.
	listing string
	history history
	sources []source
	cells   []RuleCount
}

// source is a partition that has held events of an entity.
type source struct {
	topic     string
	partition int32
	// topicID is the start of the topic's id.
	topicID uint32
	// next is the offset after the last record that was merged.
	next int64
}

func topicIDOf(p *offsets.Partition) uint32 { return binary.BigEndian.Uint32(p.TopicID[:]) }

func (e *Entity) source(topic string, partition int32) int {
	return slices.IndexFunc(e.sources, func(s source) bool { return s.partition == partition && s.topic == topic })
}

// Through returns the offset after the last of a partition's records that the entity holds.
func (e *Entity) Through(p *offsets.Partition) int64 {
	if i := e.source(p.Topic, p.Index); i >= 0 && e.sources[i].topicID == topicIDOf(p) {
		return e.sources[i].next
	}
	return 0
}

// pass notes that a record was merged, and reports whether it lies beyond those before it.
func (e *Entity) pass(p *offsets.Partition, offset int64) bool {
	i := e.source(p.Topic, p.Index)
	if i < 0 {
		e.sources = append(e.sources, source{topic: p.Topic, partition: p.Index, topicID: topicIDOf(p), next: offset + 1})
		return true
	}
	s := &e.sources[i]
	if s.topicID == topicIDOf(p) && offset < s.next {
		return false
	}
	s.topicID, s.next = topicIDOf(p), offset+1
	return true
}

// Data returns the score's JSON, or nil if the entity has none.
func (e *Entity) Data() []byte {
	if e.body == "" {
		return nil
	}
	data := make([]byte, 0, len(e.body)+32)
	data = append(append(data, e.body[:len(e.body)-1]...), `,"revision":`...)
	return append(strconv.AppendInt(data, e.Revision, 10), '}')
}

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
	Event     schemas.Event
	Partition *offsets.Partition
	Offset    int64
	Outcome   Outcome
	Rejection *schemas.Rejection
}

// merge applies an input to the entity and to v, the violation that it names, if any.
// It reports whether there is something to store.
func (e *Entity) merge(in *Input, v *scoring.Violation, inForce *InForce) (dirty bool) {
	in.Outcome, in.Rejection = Known, nil
	if e.closedTo(in, inForce) {
		return false
	}
	at := scoring.Origin{Topic: in.Partition.Topic, Partition: in.Partition.Index, Offset: in.Offset}
	var err error
	if e.Key.Kind == schemas.Change {
		dirty = e.Change.Merge(&in.Event, at)
	} else if dirty, err = e.Scan.Merge(v, &in.Event, at); err != nil {
		in.Outcome, in.Rejection = Rejected, err.(*schemas.Rejection) //nolint:errorlint // Merge returns nothing else.
		return false
	}
	if dirty {
		in.Outcome = Changed
	}
	return e.pass(in.Partition, in.Offset) || dirty
}

// closedTo rejects what is new for a sealed or deleted entity. What was in the log when
// it closed is passed over as known, so a replay makes no dead letters of it.
func (e *Entity) closedTo(in *Input, inForce *InForce) bool {
	var reason string
	var known int64
	if ends, deleted := inForce.Deleted[e.Key]; deleted || e.Deleted {
		known, reason = ends[*in.Partition], "was deleted, and its id takes no more events"
	} else if e.Sealed {
		known, reason = e.Through(in.Partition), "was sealed after lying idle past the retention, and its score is final"
	} else {
		return false
	}
	if in.Offset >= known {
		in.Outcome = Rejected
		in.Rejection = &schemas.Rejection{Cause: schemas.CauseClosed, Reason: fmt.Sprintf("%s_id: %q %s", e.Key.Kind, e.Key.ID, reason)}
	}
	return true
}

func damaged(key schemas.Key) error {
	return fmt.Errorf("the stored state of %q is damaged: mend it with scorestream verify --repair", key.String())
}
