package snapshots

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// fixture is a state topic, and the view that writes to it.
type fixture struct {
	*Topic
	t      *testing.T
	names  topics.Names
	layout *kafka.Layout
}

func TestTopic(t *testing.T) {
	broker, err := rig.StartKafka()
	must.Succeed(t, err)
	t.Cleanup(broker.Close)
	for name, test := range map[string]func(*fixture){
		"round-trip": roundTrip, "broken-chain": brokenChain, "missing-chunk": missingChunk, "late-chunk": lateChunk,
		"prune": prune, "shared": shared, "control-copies": controlCopies,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := &fixture{t: t, names: topics.Default(name)}
			wanted := []string{f.names.Snapshots, f.names.Control}
			client, err := kafka.Connect(t.Context(), kafka.Config{Brokers: broker.Brokers, Topics: wanted, Patience: time.Minute, ConnectTimeout: time.Minute})
			must.Succeed(t, err)
			defer client.Close()
			must.Succeed(t, client.CreateTopics(t.Context(), []kafka.TopicSpec{{Name: f.names.Snapshots, Partitions: 3, ReplicationFactor: 1}}))
			f.layout, err = f.names.Await(t.Context(), client, wanted, topics.Creation{Enabled: true, ReplicationFactor: 1})
			must.Succeed(t, err)
			f.Topic = Open(client, client.Writer(f.layout), f.layout.Partitions(f.names.Snapshots), f.names)
			test(f)
		})
	}
}

// reopened returns the view of another process.
func (f *fixture) reopened() *Topic {
	topic := Open(f.client, f.writer, f.partitions, f.names)
	must.Succeed(f.t, topic.Refresh(f.t.Context()))
	return topic
}

func (f *fixture) save(m Manifest, data []byte) *Manifest {
	must.Succeed(f.t, f.Write(f.t.Context(), &m, func(write func([]byte) error) (err error) {
		for piece := range slices.Chunk(data, 100_001) {
			err = errors.Join(err, write(piece))
		}
		return err
	}))
	return &m
}

func (f *fixture) put(m *Manifest, last any, value []byte) {
	must.Succeed(f.t, f.writer.Write(f.t.Context(), f.messages(f.key(m, last), value, m.Partition)))
}

func (f *fixture) load(m *Manifest) (data []byte, err error) {
	err = f.reopened().Read(f.t.Context(), m, func(chunk []byte) error {
		data = append(data, chunk...)
		return nil
	})
	return data, err
}

func (f *fixture) expectNewest(topic *Topic, unusable func(*Manifest) bool, want ...string) {
	f.t.Helper()
	var ids []string
	for _, m := range topic.Newest(0, unusable) {
		ids = append(ids, m.ID)
	}
	if !slices.Equal(ids, want) {
		f.t.Fatalf("the newest chain is %q, want %q", ids, want)
	}
}

func roundTrip(f *fixture) {
	for i, size := range []int{0, 1, chunkBytes, 2*chunkBytes + 1} {
		data := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		f.save(Manifest{ID: fmt.Sprint(i), Clock: int64(i), Positions: offsets.Map{f.partitions[0]: int64(size)}}, data)
		m := f.reopened().Newest(0, nil)[0]
		if got, err := f.load(m); err != nil || !bytes.Equal(got, data) || m.Bytes != int64(size) || m.Positions[f.partitions[0]] != int64(size) {
			f.t.Fatalf("%d bytes came back as %d, %v, with %+v", size, len(got), err, m)
		}
	}
}

func brokenChain(f *fixture) {
	f.save(Manifest{ID: "base", Clock: 2}, nil)
	f.save(Manifest{ID: "delta", Parent: "base", Clock: 3}, nil)
	f.save(Manifest{ID: "orphan", Parent: "gone", Clock: 4}, nil)
	f.save(Manifest{ID: "loop", Parent: "loop", Clock: 5}, nil)
	f.save(Manifest{ID: "other shard", Shard: 1, Clock: 6}, nil)
	f.save(Manifest{ID: "stalled", Clock: 1}, nil)
	f.put(&Manifest{ID: "junk", Clock: 7}, manifestName, []byte("{"))
	f.expectNewest(f.reopened(), nil, "delta", "base")
	f.expectNewest(f.reopened(), func(m *Manifest) bool { return m.ID == "base" }, "stalled")
}

func missingChunk(f *fixture) {
	m := f.save(Manifest{ID: "a"}, []byte("first"))
	m.Chunks++
	if _, err := f.load(m); !errors.Is(err, ErrIncomplete) {
		f.t.Fatalf("got %v", err)
	}
}

// Compaction may have kept only a late copy of the first chunk.
func lateChunk(f *fixture) {
	m := &Manifest{ID: "a", Partition: 1, Chunks: 2, To: 2}
	f.put(m, 1, []byte("second"))
	f.put(m, 1, []byte("second"))
	f.put(m, 0, []byte("first "))
	if got, err := f.load(m); err != nil || string(got) != "first second" {
		f.t.Fatalf("got %q, %v", got, err)
	}
}

func prune(f *fixture) {
	f.save(Manifest{ID: "old", Clock: 1}, []byte("x"))
	f.put(&Manifest{ID: "dead", Clock: 2, Partition: 1}, 0, []byte("x"))
	// These lie where they would if the topic had had other partitions then.
	f.put(&Manifest{ID: "dead-elsewhere", Clock: 3, Partition: 2}, 0, []byte("x"))
	narrow := Open(f.client, f.writer, f.partitions[:1], f.names)
	must.Succeed(f.t, narrow.Write(f.t.Context(), &Manifest{ID: "narrow", Clock: 4}, func(write func([]byte) error) error { return write([]byte("x")) }))
	f.save(Manifest{ID: "kept", Shard: 10, Clock: 1}, []byte("x"))
	base := f.save(Manifest{ID: "kept-base", Clock: 10}, []byte("x"))
	f.save(Manifest{ID: "kept-delta", Parent: base.ID, Clock: 11}, []byte("x"))
	must.Succeed(f.t, f.reopened().Prune(f.t.Context(), base))
	live := map[string]bool{}
	starts, ends, err := f.client.Bounds(f.t.Context(), f.partitions)
	must.Succeed(f.t, err)
	for _, p := range f.partitions {
		must.Succeed(f.t, f.each(f.t.Context(), p, starts[p], ends[p], func(key string, r *kafka.Record) error {
			live[p.String()+key] = r.Value != nil
			return nil
		}))
	}
	for key, kept := range live {
		if kept != strings.Contains(key, "kept") {
			f.t.Errorf("%s is kept: %t", key, kept)
		}
	}
	f.expectNewest(f.reopened(), nil, "kept-delta", "kept-base")
}

func shared(f *fixture) {
	f.save(Manifest{ID: "ours", Clock: 1}, []byte("x"))
	theirs := Open(f.client, f.writer, f.partitions, topics.Default("other"))
	must.Succeed(f.t, theirs.Refresh(f.t.Context()))
	f.expectNewest(theirs, nil)
	must.Succeed(f.t, theirs.Prune(f.t.Context(), &Manifest{Clock: 2, Partition: 1}))
	f.expectNewest(f.reopened(), nil, "ours")
}

func controlCopies(f *fixture) {
	ctx, log := f.t.Context(), f.layout.Partitions(f.names.Control)[0]
	for i, key := range []string{"a", "b", "c"} {
		must.Succeed(f.t, f.writer.Write(ctx, []kafka.Message{{Topic: log.Topic, Key: []byte(key), Value: []byte(key + key)}}))
		if i < 2 {
			must.Succeed(f.t, f.reopened().CopyControl(ctx, log))
		}
	}
	if records, whole, err := f.ControlBefore(ctx, log, 2); err != nil || !whole || len(records) != 2 || string(records[1].Value) != "bb" {
		f.t.Fatalf("got %v, %t, %v", records, whole, err)
	}
	if _, whole, err := f.ControlBefore(ctx, log, 3); err != nil || whole {
		f.t.Fatalf("a record with no copy went unnoticed: %v", err)
	}
}
