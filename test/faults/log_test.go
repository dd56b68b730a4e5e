//go:build real

package faults

import (
	"cmp"
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/test/rig/workload"
)

// TestLogShapes feeds logs in which not every offset is an event. Each is read live, or first, and again in a rebuild.
func TestLogShapes(t *testing.T) {
	run(t,
		scenario{"aborted transactions and trailing markers", func(d *deployment) {
			d.withoutSnapshots()
			d.begin(1)
			a, b := d.transactional("a"), d.transactional("b")
			for _, ends := range [][2]kgo.TransactionEndTry{{kgo.TryAbort, kgo.TryCommit}, {kgo.TryCommit, kgo.TryAbort}, {kgo.TryAbort, kgo.TryAbort}} {
				endA, endB := d.transact(a), d.transact(b)
				d.send()
				endA(ends[0])
				endB(ends[1])
			}
			d.check()
			d.mark(false)
			flushed.arm(d)()
			d.check()
			d.transact(a)(kgo.TryCommit)
		}},
		scenario{"an open transaction", func(d *deployment) {
			d.withoutSnapshots()
			d.begin(1)
			client := d.transactional("open")
			for _, outcome := range []kgo.TransactionEndTry{kgo.TryCommit, kgo.TryAbort} {
				end := d.transact(client)
				d.check()
				d.mark(false)
				flushed.arm(d)() // The rebuild must not wait for the transaction.
				d.check()
				end(outcome)
				d.flow()
			}
		}},
		scenario{"all four codecs", func(d *deployment) {
			d.begin(1)
			for _, codec := range []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
				d.must(d.work.Send(d.ctx, d.newClient(kgo.ProducerBatchCompression(codec)), wave()))
			}
			codecs := map[uint8]bool{}
			for _, r := range d.read(workload.Violations) {
				codecs[r.Attrs.CompressionType()] = true
			}
			if len(codecs) != 5 {
				d.Fatalf("the log holds only the codecs %v", codecs)
			}
		}},
		scenario{"offset gaps and empty batches", func(d *deployment) {
			d.withoutSnapshots()
			d.compactViolations()
			i := d.start()
			d.check()
			d.mark(false)
			flushed.arm(d)()
			d.expectRefusal(i, "compacted", "restore Redis")
			d.start("--accept-gap")
		}},
	)
}

func (d *deployment) transactional(id string) *kgo.Client {
	// With keys ignored, a transaction reaches every partition.
	return d.newClient(kgo.TransactionalID(d.topic(id)), kgo.TransactionTimeout(10*time.Minute), kgo.RecordPartitioner(kgo.RoundRobinPartitioner()))
}

// transact writes a wave in a transaction, and leaves it open.
func (d *deployment) transact(client *kgo.Client) (end func(kgo.TransactionEndTry)) {
	d.must(client.BeginTransaction())
	batch := d.work.Next(wave())
	d.produce(client, batch.Records...)
	return func(outcome kgo.TransactionEndTry) {
		d.must(client.EndTransaction(d.ctx, outcome))
		if outcome == kgo.TryCommit {
			d.work.Accept(batch)
		}
	}
}

// compactViolations has the broker's own cleaner take records out of a log: some within
// batches, and all of two batches in a row, which it keeps empty as their producers' last.
func (d *deployment) compactViolations() {
	topic := d.topic(workload.Violations)
	d.createTopic(topic, 1, map[string]*string{"cleanup.policy": new("compact"), "segment.ms": new("100"), "min.cleanable.dirty.ratio": new("0")})
	for _, other := range d.work.Inputs()[1:] {
		d.createTopic(other, partitions, nil)
	}
	doomed := func() *kgo.Record {
		return &kgo.Record{Topic: topic, Key: []byte("doomed"), Value: []byte(`{"scan_id":"doomed","violation_id":1,"severity":"high"}`)}
	}
	for half := range 2 {
		batch := d.work.Next(wave())
		var records []*kgo.Record
		for n, r := range batch.Records {
			r.Key = fmt.Appendf(nil, "%d-%d", half, n)
			records = append(records, r, doomed())
		}
		d.produce(d.client, records...)
		d.work.Accept(batch)
		d.produce(d.newClient(), doomed())
		d.produce(d.newClient(), doomed())
	}
	d.await("the cleaner", func() error {
		// A null value replaces the doomed records, is skipped by the service, and closes the segment before it.
		d.produce(d.client, &kgo.Record{Topic: topic, Key: []byte("doomed")})
		empty, gapped := d.countBatches(topic)
		return unless(empty >= 4 && gapped > 0, "the log has %d empty batches and %d with gaps", empty, gapped)
	})
}

func (d *deployment) countBatches(topic string) (empty, gapped int) {
	id := get(d.admin.ListTopics(d.ctx, topic))(d)[topic].ID
	// A fetch ends with its segment.
	for next := int64(0); ; {
		partition := kmsg.NewFetchRequestTopicPartition()
		partition.FetchOffset, partition.PartitionMaxBytes = next, 16<<20
		request := kmsg.NewPtrFetchRequest()
		request.Topics = []kmsg.FetchRequestTopic{{Topic: topic, TopicID: id, Partitions: []kmsg.FetchRequestTopicPartition{partition}}}
		raw := get(request.RequestWith(d.ctx, d.client.Broker(int(d.kafka.Nodes[0].ID))))(d).Topics[0].Partitions[0].RecordBatches
		if len(raw) == 0 {
			return empty, gapped
		}
		for len(raw) > 0 {
			var batch kmsg.RecordBatch
			d.must(batch.ReadFrom(raw))
			if batch.NumRecords == 0 {
				empty++
			} else if batch.NumRecords <= batch.LastOffsetDelta {
				gapped++
			}
			raw, next = raw[12+batch.Length:], batch.FirstOffset+int64(batch.LastOffsetDelta)+1
		}
	}
}

func (d *deployment) createTopic(topic string, partitions int32, settings map[string]*string) {
	d.Helper()
	get(d.admin.CreateTopic(d.ctx, partitions, -1, settings, topic))(d)
	d.await(topic+" to be served", func() error {
		ends, err := d.admin.ListEndOffsets(d.ctx, topic)
		return cmp.Or(err, ends.Error())
	})
}
