package control

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

const (
	// handledPrefix starts the key of a mark, which ends in a random text so that compaction drops none.
	handledPrefix = "handled/"
	// rangesPerMark keeps a record, and its copy among the snapshots, under a broker's default limit.
	rangesPerMark = 10_000
)

// mark says that some records of one partition of the dead-letter topic are handled.
type mark struct {
	Topic     string     `json:"topic"`
	TopicID   []byte     `json:"topic_id"`
	Partition int32      `json:"partition"`
	Ranges    [][2]int64 `json:"ranges"`
}

// addMark passes over one that it cannot read, which leaves its letters to be seen.
func (f *fold) addMark(value []byte) {
	var m mark
	if json.Unmarshal(value, &m) != nil {
		return
	}
	p := offsets.Partition{Topic: m.Topic, Index: m.Partition}
	copy(p.TopicID[:], m.TopicID)
	for _, r := range m.Ranges {
		f.marked[p] = append(f.marked[p], offsets.Range{From: r[0], To: r[1]})
	}
}

// Handled returns the offsets in the dead-letter topic that are marked as handled, as last read. Do not modify them.
func (l *Log) Handled() offsets.Set { return *l.handled.Load() }

// MarkHandled records that some dead letters need no more attention.
func (l *Log) MarkHandled(ctx context.Context, letters offsets.Set) error {
	for p, ranges := range letters {
		for some := range slices.Chunk(ranges, rangesPerMark) {
			m := mark{Topic: p.Topic, TopicID: p.TopicID[:], Partition: p.Index}
			for _, r := range some {
				m.Ranges = append(m.Ranges, [2]int64{r.From, r.To})
			}
			value, _ := json.Marshal(m)
			if err := l.append(ctx, handledPrefix+rand.Text(), value); err != nil {
				return err
			}
		}
	}
	return nil
}
