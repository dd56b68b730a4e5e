package state

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Entity is all that is stored of a scan, a change, a target or a roll-up, short of the pages of its violations.
type Entity struct {
	Key    schemas.Key
	Scan   scoring.Scan
	Change scoring.Change
	// Target is nil for the other kinds.
	Target *targets.Target
	// RunOf is the target that a scan's detections and updates named last, if they named any.
	RunOf NamedTarget
	// Revision is that of the score, or of the tombstone.
	Revision int64
	// Sealed says that the scan's violations were freed, so its counts are final.
	Sealed  bool
	Deleted bool
	// Incomplete says that some of its events may have expired before they were merged.
	Incomplete bool
	// Damaged says that the stored bytes could not be read. All else but Key is then empty.
	Damaged bool
	// SetAside says that the entity was emptied to be rebuilt, and has no score until then.
	SetAside bool
	// Abandoned says that it stays so, because some of its events have expired.
	Abandoned bool
	// reopened says that a sealed scan is being rebuilt, and takes its old records again.
	reopened bool
	// untraced says that the entity is being rebuilt, and its sources were lost with the rest.
	untraced bool

	// token changes with every write, and is empty for an entity that Redis does not hold.
	token string
	// epoch is that of the rules that body was computed by, or loading.
	epoch int64
	// touched is when the last new record was merged, in milliseconds.
	touched int64
	// emptied is the shard's clock when the entity was last set aside. Facts from before are void.
	emptied int64
	// body is the score's JSON without its revision. It is kept, and not computed again
	// when needed, so that a revision has one body whichever binary publishes it.
	body string
	// listing is the entity's place in the index.
	listing string
	history history
	sources []source
	cells   []RuleCount
	// cellHints remembers where a rule was last found among the cells.
	cellHints [64]uint8
	// contribution is what a target has added to the sums of its roll-ups.
	contribution string

	// generation names the keys of its pages and of its counts by rule, once it has any.
	generation string
	// pages is their number. With none, the records are inline.
	pages  int
	inline string
	// size is the bytes of the records in pages, short of those that were superseded.
	size int64
}

// NamedTarget is a target, and the time of the latest event that named it.
type NamedTarget struct {
	ID   string
	time int64
}

// merge keeps the later of two, and between equals the greater id. It reports whether that is news.
func (t *NamedTarget) merge(news NamedTarget) bool {
	if news.ID == "" || (t.ID != "" && (news.time < t.time || (news.time == t.time && news.ID <= t.ID))) {
		return false
	}
	if t.time = news.time; t.ID != news.ID {
		t.ID = strings.Clone(news.ID)
	}
	return true
}

// loading is the epoch of an entity of which only some parts may be loaded. It is below every
// other, so the shard counts such entities as stale, and a rescore finishes them.
const loading = 0

func newEntity(key schemas.Key) *Entity { return decodeEntity(key, "") }

// SameWrite reports whether nothing was written to the entity, or to its pages, between two reads of it.
func (e *Entity) SameWrite(other *Entity) bool { return e.token == other.token }

// Counts returns the counts and rows of a scan or a target.
func (e *Entity) Counts() scoring.Scan {
	if e.Target != nil {
		return e.Target.AsScan()
	}
	return e.Scan
}

// Status returns the status that one of the entity's violations has in it.
func (e *Entity) Status(v *targets.Violation) schemas.Status {
	if e.Target != nil {
		return e.Target.Status(v)
	}
	return v.Status()
}

// Counted reports whether one of the entity's violations weighs on its score.
func (e *Entity) Counted(v *targets.Violation) bool {
	if e.Target != nil {
		return e.Target.Counted(v)
	}
	return v.Counted()
}

// source is a partition that has held events of an entity.
type source struct {
	topic     string
	partition int32
	// topicID is the start of the topic's id.
	topicID uint32
	// first is the offset of the earliest record that was merged, and next that after the last.
	first, next int64
}

func topicIDOf(p *offsets.Partition) uint32 { return binary.BigEndian.Uint32(p.TopicID[:]) }

func (e *Entity) source(topic string, partition int32) int {
	for i := range e.sources {
		if s := &e.sources[i]; s.partition == partition && s.topic == topic {
			return i
		}
	}
	return -1
}

// Through returns the offset after the last of a partition's records that the entity holds.
func (e *Entity) Through(p *offsets.Partition) int64 {
	if i := e.source(p.Topic, p.Index); i >= 0 && e.sources[i].topicID == topicIDOf(p) {
		return e.sources[i].next
	}
	return 0
}

// Within reports whether all the entity's records are known to lie at or after some offsets.
func (e *Entity) Within(starts offsets.Map) bool {
	partitions := starts.Partitions()
	return len(e.sources) > 0 && !e.untraced && !slices.ContainsFunc(e.sources, func(s source) bool {
		i := slices.IndexFunc(partitions, func(p offsets.Partition) bool { return p.Topic == s.topic && p.Index == s.partition })
		return i < 0 || topicIDOf(&partitions[i]) != s.topicID || s.first < starts[partitions[i]]
	})
}

// include widens the entity's sources, and reports whether that changed them.
func (e *Entity) include(news source) bool {
	i := e.source(news.topic, news.partition)
	if i < 0 {
		e.sources = append(e.sources, news)
		return true
	}
	s := &e.sources[i]
	if s.topicID != news.topicID { // The records of the topic's earlier life lie before any offset.
		s.topicID, s.first, s.next = news.topicID, -1, news.next
		return true
	}
	wider := news.first < s.first || news.next > s.next
	s.first, s.next = min(s.first, news.first), max(s.next, news.next)
	return wider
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
