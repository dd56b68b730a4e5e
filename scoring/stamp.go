// Package scoring merges events into scans and changes, and computes their scores.
// It does no I/O and reads no clock. Merging is commutative and idempotent, so any
// order and any repetition of the same records ends in the same score.
package scoring

import (
	"cmp"

	"github.com/scorestream/scorestream/schemas"
)

// Origin is where an event was recorded. In files, Offset counts the events.
type Origin struct {
	Topic     string
	Partition int32
	Offset    int64
}

// Stamp orders the updates to one thing: by version, then time, then origin.
type Stamp struct {
	Version int64
	// Time is in microseconds since the Unix epoch.
	Time int64
	Origin
}

func stampOf(e *schemas.Event, at Origin) Stamp {
	return Stamp{Version: e.Version, Time: e.Time, Origin: at}
}

// After reports whether s is the later stamp.
func (s *Stamp) After(t *Stamp) bool {
	switch {
	case s.Version != t.Version:
		return s.Version > t.Version
	case s.Time != t.Time:
		return s.Time > t.Time
	}
	return cmp.Or(
		cmp.Compare(s.Topic, t.Topic),
		cmp.Compare(s.Partition, t.Partition),
		cmp.Compare(s.Offset, t.Offset),
	) > 0
}
