//go:build real

package faults

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/workload"
)

const shards = 16

// manifest describes a snapshot, as docs/storage.md gives it.
type manifest struct {
	ID, Parent   string
	Shard        int
	Clock, Bytes int64
	Positions    []struct {
		Topic     string
		Partition int32
		Offset    int64
	}
}

func (m *manifest) position(topic string, partition int32) int64 {
	for _, p := range m.Positions {
		if p.Topic == topic && p.Partition == partition {
			return p.Offset
		}
	}
	return 0
}

// catalog follows the first partition of the state topic, which holds the manifests.
type catalog struct {
	client    *kgo.Client
	next      int64
	manifests map[string]*manifest // by key
}

// chains returns each shard's newest snapshot with its ancestors, or an error if some shard has none.
func (d *deployment) chains() (chains [shards][]*manifest, err error) {
	if err := d.readCatalog(); err != nil {
		return chains, err
	}
	byID := map[string]*manifest{}
	for _, m := range d.catalog.manifests {
		byID[m.ID] = m
	}
	for _, head := range byID {
		chain := []*manifest{head}
		for parent := byID[head.Parent]; parent != nil; parent = byID[parent.Parent] {
			chain = append(chain, parent)
		}
		if best := chains[head.Shard]; chain[len(chain)-1].Parent == "" && (best == nil || head.Clock > best[0].Clock) {
			chains[head.Shard] = chain
		}
	}
	for n, chain := range chains {
		err = cmp.Or(err, unless(chain != nil, "shard %d has no snapshot", n))
	}
	return chains, err
}

func (d *deployment) readCatalog() error {
	topic := d.topic(stateTopic)
	ends, err := d.admin.ListEndOffsets(d.ctx, topic)
	if err = cmp.Or(err, ends.Error()); err != nil {
		return err
	}
	if d.catalog == nil {
		first := kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{topic: {0: kgo.NewOffset().AtStart()}})
		d.catalog = &catalog{client: d.newClient(first), manifests: map[string]*manifest{}}
	}
	ctx, cancel := context.WithTimeout(d.ctx, patience)
	defer cancel()
	for c := d.catalog; c.next < ends[topic][0].Offset; {
		fetches := c.client.PollFetches(ctx)
		for r := range fetches.RecordsAll() {
			if c.next = r.Offset + 1; r.Value == nil {
				delete(c.manifests, string(r.Key))
			} else if m := new(manifest); strings.HasSuffix(string(r.Key), "/manifest") {
				d.must(json.Unmarshal(r.Value, m))
				c.manifests[string(r.Key)] = m
			}
		}
		if err := fetches.Err(); err != nil {
			return err
		}
	}
	return nil
}

// awaitSnapshots waits until the snapshots hold all that has been sent so far.
func (d *deployment) awaitSnapshots() (chains [shards][]*manifest) {
	d.Helper()
	ends := get(d.admin.ListEndOffsets(d.ctx, d.work.Inputs()...))(d)
	d.await("snapshots", func() (err error) {
		if chains, err = d.chains(); err != nil {
			return err
		}
		for n, chain := range chains {
			ends.Each(func(end kadm.ListedOffset) {
				if at := chain[0].position(end.Topic, end.Partition); at < end.Offset {
					err = fmt.Errorf("shard %d is saved up to %d of %d in %s/%d", n, at, end.Offset, end.Topic, end.Partition)
				}
			})
		}
		return err
	})
	return chains
}

// expireSaved deletes the input up to the last snapshots, which is as much as retention may ever take.
func (d *deployment) expireSaved() {
	d.Helper()
	var chains [shards][]*manifest
	d.await("a snapshot of every shard", func() (err error) {
		chains, err = d.chains()
		return err
	})
	saved := kadm.Offsets{}
	for _, p := range chains[0][0].Positions {
		for _, chain := range chains {
			p.Offset = min(p.Offset, chain[0].position(p.Topic, p.Partition))
		}
		saved.AddOffset(p.Topic, p.Partition, p.Offset, -1)
	}
	if first, _ := saved.Lookup(d.topic(workload.Violations), 0); first.At == 0 {
		d.Fatal("the snapshots hold no violation, so none can expire")
	}
	d.expire(saved)
}

// loseAll leaves only the snapshots and the records that came after them.
func (d *deployment) loseAll(busy bool) {
	d.Helper()
	d.expireSaved()
	d.mark(busy)
	flushed.arm(d)()
}
