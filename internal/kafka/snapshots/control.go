package snapshots

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
)

// The topic also keeps a copy of each record of the control topic, in case that one is given a retention.

// controlCopy is such a record. From is where its copier was reading, which shows that none was passed over.
type controlCopy struct {
	From  int64  `json:"from"`
	Key   []byte `json:"key"`
	Value []byte `json:"value"`
}

func (t *Topic) controlPrefix(log offsets.Partition) string {
	return fmt.Sprintf("%scontrol/%x/", t.prefix, log.TopicID)
}

// CopyControl copies the records of the control topic that have no copy yet. Call Refresh first.
func (t *Topic) CopyControl(ctx context.Context, log offsets.Partition) error {
	prefix, next := t.controlPrefix(log), int64(0)
	for key := range t.listed {
		if digits, ours := strings.CutPrefix(key, prefix); ours {
			offset, _ := strconv.ParseInt(digits, 10, 64)
			next = max(next, offset+1)
		}
	}
	starts, ends, err := t.client.Bounds(ctx, []offsets.Partition{log})
	if err != nil {
		return err
	}
	next = max(next, starts[log])
	return t.client.Read(ctx, offsets.Map{log: next}, ends, func(chunks []kafka.Chunk) error {
		var copies []kafka.Message
		for _, chunk := range chunks {
			for _, r := range chunk.Records {
				value, _ := json.Marshal(controlCopy{From: next, Key: r.Key, Value: r.Value})
				copies, next = append(copies, t.messages(prefix+strconv.FormatInt(r.Offset, 10), value, 0)...), r.Offset+1
			}
		}
		return t.writer.Write(ctx, copies)
	})
}

// ControlBefore returns the copies of the control topic's records before an offset, and whether none is missing.
func (t *Topic) ControlBefore(ctx context.Context, log offsets.Partition, start int64) (records []kafka.Record, whole bool, err error) {
	first, byFrom := t.partitions[0], map[int64]kafka.Record{}
	starts, ends, err := t.client.Bounds(ctx, t.partitions[:1])
	if err != nil {
		return nil, false, err
	}
	err = t.each(ctx, first, starts[first], ends[first], func(key string, r *kafka.Record) error {
		var c controlCopy
		if digits, ours := strings.CutPrefix(key, t.controlPrefix(log)); ours && json.Unmarshal(r.Value, &c) == nil {
			offset, _ := strconv.ParseInt(digits, 10, 64)
			byFrom[c.From] = kafka.Record{Key: c.Key, Value: c.Value, Offset: max(offset, c.From)}
		}
		return nil
	})
	for next := int64(0); err == nil && next < start; {
		r, copied := byFrom[next]
		if !copied {
			return records, false, nil
		}
		if next = r.Offset + 1; r.Offset < start {
			records = append(records, r)
		}
	}
	return records, err == nil, err
}
