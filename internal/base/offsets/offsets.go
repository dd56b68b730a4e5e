// Package offsets names partitions and places in them, for Kafka and Redis code alike.
package offsets

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
)

// Partition is one partition of one life of a topic. A topic that is deleted and
// created again has another TopicID, so its offsets are never taken for the old ones.
type Partition struct {
	Topic   string
	TopicID [16]byte
	Index   int32
}

func (p Partition) String() string { return p.Topic + "/" + strconv.Itoa(int(p.Index)) }

// Map gives each partition an offset: that of the next record to read.
type Map map[Partition]int64

// Partitions returns the partitions in order of topic and index.
func (m Map) Partitions() []Partition {
	return slices.SortedFunc(maps.Keys(m), func(a, b Partition) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.Index, b.Index))
	})
}

// Only returns the offsets of the given partitions; one that m lacks is at 0.
func (m Map) Only(partitions []Partition) Map {
	only := make(Map, len(partitions))
	for _, p := range partitions {
		only[p] = m[p]
	}
	return only
}

// Behind returns how many offsets m has yet to cover to reach the ends.
func (m Map) Behind(ends Map) (n int64) {
	for p, end := range ends {
		n += max(0, end-m[p])
	}
	return n
}

// Raise lifts each offset to at least that of floor.
func (m Map) Raise(floor Map) {
	for p, offset := range floor {
		m[p] = max(m[p], offset)
	}
}

// place is one entry of a map in JSON.
type place struct {
	Topic     string `json:"topic"`
	TopicID   []byte `json:"topic_id"`
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
}

// MarshalJSON writes the map as a list. That form is stored in Kafka.
func (m Map) MarshalJSON() ([]byte, error) {
	var places []place
	for _, p := range m.Partitions() {
		places = append(places, place{p.Topic, p.TopicID[:], p.Index, m[p]})
	}
	return json.Marshal(places)
}

// UnmarshalJSON is the inverse of MarshalJSON.
func (m *Map) UnmarshalJSON(data []byte) error {
	var places []place
	err := json.Unmarshal(data, &places)
	*m = Map{}
	for _, at := range places {
		p := Partition{Topic: at.Topic, Index: at.Partition}
		copy(p.TopicID[:], at.TopicID)
		(*m)[p] = at.Offset
	}
	return err
}
