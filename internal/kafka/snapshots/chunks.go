package snapshots

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
)

// chunkBytes fits a broker's default limit on a record.
const chunkBytes = 768 << 10

// ErrIncomplete says that the topic no longer holds all of a snapshot.
var ErrIncomplete = errors.New("a chunk of the snapshot is missing")

// Write stores the bytes that produce gives, and then the manifest, which it completes.
func (t *Topic) Write(ctx context.Context, m *Manifest, produce func(write func([]byte) error) error) error {
	if n := len(t.partitions); n > 1 {
		m.Partition = int32(1 + m.Shard%(n-1))
	}
	end := func() (int64, error) {
		ends, err := t.client.Ends(ctx, t.partitions[m.Partition:m.Partition+1])
		return ends[t.partitions[m.Partition]], err
	}
	var chunk []byte
	flush := func() (err error) {
		if m.Chunks == 0 {
			if m.From, err = end(); err != nil {
				return err
			}
		}
		messages := t.messages(t.key(m, m.Chunks), chunk, m.Partition)
		m.Chunks, m.Bytes, chunk = m.Chunks+1, m.Bytes+int64(len(chunk)), chunk[:0]
		return t.writer.Write(ctx, messages)
	}
	err := produce(func(data []byte) (err error) {
		for len(data) > 0 && err == nil {
			n := min(len(data), chunkBytes-len(chunk))
			if chunk, data = append(chunk, data[:n]...), data[n:]; len(chunk) == chunkBytes {
				err = flush()
			}
		}
		return err
	})
	if err == nil && len(chunk) > 0 {
		err = flush()
	}
	if err == nil && m.Chunks > 0 {
		m.To, err = end()
	}
	if err != nil {
		return err
	}
	value, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return t.writer.Write(ctx, t.messages(t.key(m, manifestName), value, 0))
}

// messages returns the record for a key, and one that lists it in the first partition, so that
// the chunks of a writer that died can be found and removed. A nil value removes both.
func (t *Topic) messages(key string, value []byte, partition int32) []kafka.Message {
	messages := []kafka.Message{{Topic: t.partitions[0].Topic, Key: []byte(key), Value: value, Ordered: true, Partition: partition}}
	if partition != 0 {
		messages = append(messages, kafka.Message{Topic: t.partitions[0].Topic, Key: []byte(key), Value: value[:0], Ordered: true})
	}
	return messages
}

// Read calls yield with a snapshot's chunks, in order. Their memory is used again afterwards.
func (t *Topic) Read(ctx context.Context, m *Manifest, yield func([]byte) error) error {
	if m.Chunks == 0 {
		return nil
	}
	p, prefix, next, early := t.partitions[m.Partition], t.key(m, ""), 0, map[int][]byte{}
	take := func(key string, r *kafka.Record) (err error) {
		number, ours := strings.CutPrefix(key, prefix)
		n, _ := strconv.Atoi(number)
		if !ours || number != strconv.Itoa(n) || r.Value == nil || n < next {
			return nil
		}
		if n > next {
			early[n] = bytes.Clone(r.Value)
			return nil
		}
		for chunk := r.Value; chunk != nil && err == nil; chunk = early[next] {
			delete(early, next)
			err, next = yield(chunk), next+1
		}
		return err
	}
	starts, ends, err := t.client.Bounds(ctx, []offsets.Partition{p})
	if err == nil {
		err = t.each(ctx, p, max(m.From, starts[p]), min(m.To, ends[p]), take)
	}
	if err == nil && next < m.Chunks {
		// A write that had timed out can land late, and compaction then keeps only that copy.
		err = t.each(ctx, p, max(m.To, starts[p]), ends[p], take)
	}
	if err == nil && next < m.Chunks {
		return fmt.Errorf("%w: number %d of %d", ErrIncomplete, next+1, m.Chunks)
	}
	return err
}

// Prune removes all of a shard that is older than a base, which Kafka must have acknowledged.
// Manifests go first, so that none is left that names a missing chunk.
func (t *Topic) Prune(ctx context.Context, base *Manifest) error {
	var manifests, chunks, listings []kafka.Message
	for key := range t.listed {
		rest, ours := strings.CutPrefix(key, fmt.Sprintf("%s%d/", t.prefix, base.Shard))
		digits, rest, _ := strings.Cut(rest, "/")
		if clock, _ := strconv.ParseInt(digits, 10, 64); !ours || clock >= base.Clock {
			continue
		}
		id, last, _ := strings.Cut(rest, "/")
		if last == manifestName {
			manifests = append(manifests, t.messages(key, nil, 0)...)
			continue
		}
		// Partitions may have been added since, so a chunk without its manifest could lie in any.
		for p := int32(1); int(p) < len(t.partitions); p++ {
			if m := t.manifests[id]; m == nil || m.Partition == p {
				chunks = append(chunks, t.messages(key, nil, p)[0])
			}
		}
		listings = append(listings, t.messages(key, nil, 0)...)
	}
	// A chunk stays listed until its own tombstone is safe.
	for _, tombstones := range [][]kafka.Message{manifests, chunks, listings} {
		if err := t.writer.Write(ctx, tombstones); err != nil {
			return err
		}
	}
	return nil
}
