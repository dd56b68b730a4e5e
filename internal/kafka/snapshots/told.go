package snapshots

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/scorestream/scorestream/internal/kafka"
)

// Told is the copy of a notifier's records, which outlasts a loss of Redis. Its keys lie outside the
// deployment's prefix, so the catalog passes over them, and unlike a snapshot's they are written many times.
type Told struct{ topic Topic }

// Told returns the copy of the notifier with a name.
func (t *Topic) Told(notifier string) *Told {
	prefix := fmt.Sprintf("told/%s%016x/", t.prefix, xxhash.Sum64String(notifier))
	return &Told{Topic{client: t.client, writer: t.writer, partitions: t.partitions[:1], prefix: prefix}}
}

// Write replaces some records, of which a nil one is removed.
func (t *Told) Write(ctx context.Context, records map[string][]byte) error {
	messages := make([]kafka.Message, 0, len(records))
	for name, value := range records {
		messages = append(messages, kafka.Message{Topic: t.topic.partitions[0].Topic, Key: []byte(t.topic.prefix + name), Value: value, Ordered: true})
	}
	return t.topic.writer.Write(ctx, messages)
}

// Read calls visit with each write that the topic still holds, oldest first.
func (t *Told) Read(ctx context.Context, visit func(name string, value []byte, at time.Time)) error {
	starts, ends, err := t.topic.client.Bounds(ctx, t.topic.partitions)
	if err != nil {
		return err
	}
	first := t.topic.partitions[0]
	return t.topic.each(ctx, first, starts[first], ends[first], func(key string, r *kafka.Record) error {
		visit(key[len(t.topic.prefix):], bytes.Clone(r.Value), time.UnixMilli(r.Time))
		return nil
	})
}
