// Package snapshots keeps snapshots of the state in a compacted topic. It knows nothing of their bytes.
//
// No key is ever written with a second value, or a stalled writer's older facts could land last, and
// compaction keep only them. A snapshot is some chunks and then a manifest, which names its parent unless it
// is a base. The first partition lists the manifests and the keys of the chunks, which lie in the others.
package snapshots

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/topics"
)

// Manifest describes one snapshot of one shard.
type Manifest struct {
	ID string `json:"id"`
	// Parent is the snapshot that this one adds to, or empty for a base.
	Parent string `json:"parent,omitempty"`
	Shard  int    `json:"shard"`
	// Clock orders a shard's snapshots.
	Clock int64 `json:"clock"`
	// Positions are the offsets before which the snapshot, with its ancestors, holds the effect of every record.
	Positions offsets.Map `json:"positions"`
	Chunks    int         `json:"chunks"`
	Bytes     int64       `json:"bytes"`
	// Freed is the shard's running count of the bytes that it has given up.
	Freed int64 `json:"freed,omitempty"`
	// The chunks were written to Partition, between the offsets From and To.
	Partition int32 `json:"partition"`
	From      int64 `json:"from"`
	To        int64 `json:"to"`
}

// Chain is a snapshot and its ancestors, newest first, down to a base.
type Chain []*Manifest

// Base returns the oldest snapshot of the chain.
func (c Chain) Base() *Manifest { return c[len(c)-1] }

// Bytes returns the size of the whole chain.
func (c Chain) Bytes() (n int64) {
	for _, m := range c {
		n += m.Bytes
	}
	return n
}

// Topic is a view of the topic. Only Read may be called from several goroutines.
type Topic struct {
	client     *kafka.Client
	writer     *kafka.Writer
	partitions []offsets.Partition
	// prefix keeps apart two deployments that share the topic, as they do if only their other topics were named.
	prefix string
	next   int64
	// listed holds the offset of each live key of the first partition, and manifests the values of some.
	listed    map[string]int64
	manifests map[string]*Manifest
}

// Open returns a view that has read nothing yet.
func Open(client *kafka.Client, writer *kafka.Writer, partitions []offsets.Partition, names topics.Names) *Topic {
	deployment := xxhash.Sum64String(strings.Join(append(names.Inputs(), names.Control), " "))
	return &Topic{
		client: client, writer: writer, partitions: partitions, prefix: fmt.Sprintf("%016x/", deployment),
		listed: map[string]int64{}, manifests: map[string]*Manifest{},
	}
}

// key returns the key of a snapshot's manifest, or of one of its chunks.
func (t *Topic) key(m *Manifest, last any) string {
	return fmt.Sprintf("%s%d/%d/%s/%v", t.prefix, m.Shard, m.Clock, m.ID, last)
}

const manifestName = "manifest"

// Refresh reads what is new in the first partition.
func (t *Topic) Refresh(ctx context.Context) error {
	starts, ends, err := t.client.Bounds(ctx, t.partitions)
	if err != nil {
		return err
	}
	first := t.partitions[0]
	err = t.each(ctx, first, max(t.next, starts[first]), ends[first], func(key string, r *kafka.Record) error {
		var m Manifest
		if t.listed[key] = r.Offset; r.Value == nil {
			delete(t.listed, key)
		} else if strings.HasSuffix(key, "/"+manifestName) && json.Unmarshal(r.Value, &m) == nil && key == t.key(&m, manifestName) {
			t.manifests[m.ID] = &m
		}
		return nil
	})
	if err != nil {
		return err
	}
	// Records expire if the topic was made without compaction.
	t.next = ends[first]
	maps.DeleteFunc(t.listed, func(_ string, offset int64) bool { return offset < starts[first] })
	maps.DeleteFunc(t.manifests, func(_ string, m *Manifest) bool {
		_, live := t.listed[t.key(m, manifestName)]
		return !live || int(m.Partition) >= len(t.partitions) || (m.Chunks > 0 && m.To <= starts[t.partitions[m.Partition]])
	})
	return nil
}

// each calls visit with this deployment's records in a range. Their memory is used again afterwards.
func (t *Topic) each(ctx context.Context, p offsets.Partition, from, to int64, visit func(key string, r *kafka.Record) error) error {
	return t.client.Read(ctx, offsets.Map{p: from}, offsets.Map{p: to}, func(chunks []kafka.Chunk) error {
		defer kafka.Release(chunks)
		for _, chunk := range chunks {
			for i := range chunk.Records {
				if key := string(chunk.Records[i].Key); strings.HasPrefix(key, t.prefix) {
					if err := visit(key, &chunk.Records[i]); err != nil {
						return err
					}
				}
			}
		}
		return nil
	})
}

// Chain returns a snapshot with its ancestors, or nil if any of them is missing.
func (t *Topic) Chain(id string) (chain Chain) {
	for m := t.manifests[id]; m != nil && len(chain) < len(t.manifests); m = t.manifests[m.Parent] {
		if chain = append(chain, m); m.Parent == "" {
			return chain
		}
	}
	return nil
}

// Newest returns a shard's newest whole chain that has none of some snapshots, or nil.
func (t *Topic) Newest(shard int, unusable func(*Manifest) bool) Chain {
	heads := slices.DeleteFunc(slices.Collect(maps.Values(t.manifests)), func(m *Manifest) bool { return m.Shard != shard })
	slices.SortFunc(heads, func(a, b *Manifest) int { return cmp.Or(cmp.Compare(b.Clock, a.Clock), cmp.Compare(a.ID, b.ID)) })
	for _, head := range heads {
		if chain := t.Chain(head.ID); chain != nil && (unusable == nil || !slices.ContainsFunc(chain, unusable)) {
			return chain
		}
	}
	return nil
}
