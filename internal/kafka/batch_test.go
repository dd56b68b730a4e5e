package kafka

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"reflect"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// testBatch is a record batch as a broker stores it.
type testBatch struct {
	first      int64
	lastDelta  int32
	attributes int16
	producer   int64
	records    []kmsg.Record
}

func (b testBatch) bytes() []byte {
	var body []byte
	for _, r := range b.records {
		r.Length = int32(len(r.AppendTo(nil)) - 1)
		body = r.AppendTo(body)
	}
	if codec := compress.Compression(b.attributes & codecBits).Codec(); b.attributes&codecBits != 0 {
		var packed bytes.Buffer
		w := codec.NewWriter(&packed)
		_, _ = w.Write(body)
		_ = w.Close()
		body = packed.Bytes()
	}
	raw := (&kmsg.RecordBatch{
		FirstOffset: b.first, Magic: 2, Attributes: b.attributes, LastOffsetDelta: b.lastDelta, FirstTimestamp: 1000, MaxTimestamp: 9000,
		ProducerID: b.producer, NumRecords: int32(len(b.records)), Records: body,
	}).AppendTo(nil)
	binary.BigEndian.PutUint32(raw[lengthEnd-4:], uint32(len(raw)-lengthEnd))
	binary.BigEndian.PutUint32(raw[crcFrom-4:], crc32.Checksum(raw[crcFrom:], castagnoli))
	return raw
}

func single(offset int64, value string) testBatch {
	return testBatch{first: offset, records: []kmsg.Record{{Value: []byte(value)}}}
}

func transactional(offset, producer int64, value string) testBatch {
	b := single(offset, value)
	b.attributes, b.producer = transactionalBit, producer
	return b
}

func marker(offset, producer int64, commit byte) testBatch {
	return testBatch{first: offset, attributes: transactionalBit | controlBit, producer: producer, records: []kmsg.Record{{Key: []byte{0, 0, 0, commit}}}}
}

type aborted = kmsg.FetchResponseTopicPartitionAbortedTransaction

func parseAll(from int64, budget int, aborts []aborted, data ...[]byte) (Chunk, error) {
	chunk := Chunk{Next: from}
	err := (&batchParser{budget: budget}).parse(&kmsg.FetchResponseTopicPartition{AbortedTransactions: aborts, RecordBatches: bytes.Join(data, nil)}, &chunk)
	return chunk, err
}

func TestOnlyCommittedRecordsAreDeliveredAndThePositionAlwaysMoves(t *testing.T) {
	gapped := testBatch{first: 10, lastDelta: 9, records: []kmsg.Record{{Value: []byte("a")}, {OffsetDelta: 4, Value: []byte("b")}}}
	for name, c := range map[string]struct {
		from    int64
		batches []testBatch
		aborts  []aborted
		want    string
		next    int64
	}{
		"interleaved transactions, with the aborted list out of order": {
			batches: []testBatch{
				transactional(0, 1, "aborted"), transactional(1, 2, "a"), single(2, "b"), marker(3, 1, 0), marker(4, 2, 1),
				transactional(5, 1, "c"), marker(6, 1, 1), transactional(7, 2, "aborted"), marker(8, 2, 0),
			},
			aborts: []aborted{{ProducerID: 2, FirstOffset: 7}, {ProducerID: 1, FirstOffset: 0}},
			want:   "1=a 2=b 5=c", next: 9,
		},
		"an abort that began before the fetch": {
			from: 5, batches: []testBatch{transactional(5, 1, "aborted"), marker(6, 1, 0), transactional(7, 1, "a")},
			aborts: []aborted{{ProducerID: 1, FirstOffset: 2}}, want: "7=a", next: 8,
		},
		"gaps left by compaction":     {batches: []testBatch{gapped}, want: "10=a 14=b", next: 20},
		"a start inside a batch":      {from: 11, batches: []testBatch{gapped}, want: "14=b", next: 20},
		"two batches that are empty":  {batches: []testBatch{{first: 0, lastDelta: 4}, {first: 5, lastDelta: 2, attributes: 1}}, next: 8},
		"a batch before the position": {from: 30, batches: []testBatch{gapped}, next: 30},
	} {
		var data [][]byte
		for _, b := range c.batches {
			data = append(data, b.bytes())
		}
		chunk, err := parseAll(c.from, fetchBudget, c.aborts, append(data, single(99, "cut short by the fetch's limit").bytes()[:70])...)
		var got []string
		for _, r := range chunk.Records {
			got = append(got, fmt.Sprintf("%d=%s", r.Offset, r.Value))
		}
		if err != nil || strings.Join(got, " ") != c.want || chunk.Next != c.next {
			t.Errorf("%s: got %q up to %d, %v; want %q up to %d", name, got, chunk.Next, err, c.want, c.next)
		}
	}
}

func TestEveryCodecGivesTheSameRecords(t *testing.T) {
	b := testBatch{lastDelta: 2, records: []kmsg.Record{
		{Key: []byte("k"), Value: bytes.Repeat([]byte("0123456789"), 40_000), Headers: []kmsg.Header{{Key: "h", Value: []byte("v")}, {Key: "null"}}},
		{OffsetDelta: 1, TimestampDelta64: 5},
		{OffsetDelta: 2, Value: []byte{}},
	}}
	second := single(3, "next batch")
	want, err := parseAll(0, fetchBudget, nil, b.bytes(), second.bytes())
	if r := want.Records; err != nil || len(r[0].Value) != 400_000 || r[0].Headers[1].Value != nil || r[1].Value != nil || r[1].Time != 1005 || r[2].Value == nil {
		t.Fatalf("uncompressed: %v", err)
	}
	for codec := int16(1); codec <= 4; codec++ {
		b.attributes, second.attributes = codec, codec
		if got, err := parseAll(0, fetchBudget, nil, b.bytes(), second.bytes()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("codec %d differs: %v", codec, err)
		}
	}
}

func TestBrokersAppendTimeWins(t *testing.T) {
	b := single(0, "a")
	b.attributes = appendTimeBit
	if chunk, err := parseAll(0, fetchBudget, nil, b.bytes()); err != nil || chunk.Records[0].Time != 9000 {
		t.Fatalf("%+v, %v", chunk, err)
	}
}

func TestCorruptBatchIsAnError(t *testing.T) {
	raw := single(0, "critical").bytes()
	raw[len(raw)-3]++
	if chunk, err := parseAll(0, fetchBudget, nil, raw); err == nil || chunk.Next != 0 {
		t.Fatalf("%+v, %v", chunk, err)
	}
}

func TestBatchThatDecompressesPastTheBudgetIsReadInSteps(t *testing.T) {
	b := testBatch{attributes: 4, lastDelta: 9}
	for i := range int32(10) {
		b.records = append(b.records, kmsg.Record{OffsetDelta: i, Value: make([]byte, 1<<20)})
	}
	b.records[4].Value = make([]byte, 20<<20)
	raw, seen := b.bytes(), int64(0)
	for from := int64(0); from < 10; {
		chunk, err := parseAll(from, 2<<20, nil, raw)
		if err != nil || len(chunk.Records) == 0 || len(chunk.Records) > 2 {
			t.Fatalf("from %d: %d records, %v", from, len(chunk.Records), err)
		}
		for _, r := range chunk.Records {
			if r.Offset != seen || r.Cut != (r.Offset == 4) || len(r.Value) > maxKeptBytes {
				t.Fatalf("record %d: offset %d, %d bytes, cut %t", seen, r.Offset, len(r.Value), r.Cut)
			}
			seen++
		}
		from = chunk.Next
	}
}

func FuzzRecords(f *testing.F) {
	f.Add(single(0, "a").bytes()[61:], int32(1))
	f.Fuzz(func(t *testing.T, body []byte, count int32) {
		var chunk Chunk
		if _, _ = (&batchParser{budget: fetchBudget}).records(&kmsg.RecordBatch{NumRecords: count, Records: body}, &chunk); len(chunk.Records) > len(body) {
			t.Fatalf("%d records out of %d bytes", len(chunk.Records), len(body))
		}
	})
}
