package kafka

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"unsafe"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/schemas"
)

// Record is one committed record. Its bytes share memory with the rest of their fetch, and
// stay as they are until Release: copy what is kept for long.
type Record struct {
	Key, Value []byte
	Headers    []schemas.Header
	Offset     int64
	// Time is in milliseconds since the Unix epoch.
	Time int64
	// Cut says that the record was too large to hold, and this is only part of it.
	Cut bool
}

// Places and bits in a record batch; see "Record Batch" in Kafka's protocol guide.
const (
	lengthEnd = 12
	magicAt   = 16
	crcFrom   = 21

	codecBits        = 0x07
	appendTimeBit    = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

const (
	// maxKeptBytes is the most that is held of one record, well above the limit on events.
	maxKeptBytes = 3 << 20
	// What holding a record or a header costs beyond its bytes, all the way to Redis.
	recordOverhead = 300
	headerOverhead = 48
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// batchParser turns the batches of one fetch into records. Unlike the libraries' parsers
// it streams, and stops wherever its budget runs out: a megabyte on the wire can
// decompress to gigabytes, and must neither exhaust memory nor stall its partition.
type batchParser struct {
	budget int
	memory *memory
	in     cursor
	// headers is shared out among the records, to spare an allocation each.
	headers []schemas.Header
}

// parse adds to chunk the committed records from chunk.Next on.
func (p *batchParser) parse(answer *kmsg.FetchResponseTopicPartition, chunk *Chunk) error {
	aborts := newAborts(answer.AbortedTransactions)
	chunk.Records = p.memory.recordsOf(min(countRecords(answer.RecordBatches), max(p.budget, 0)/recordOverhead+1))
	for raw, rest := nextBatch(answer.RecordBatches); raw != nil && p.budget > 0; raw, rest = nextBatch(rest) {
		if raw[magicAt] != 2 {
			return fmt.Errorf("message format %d predates Kafka 0.11, and is not supported", raw[magicAt])
		}
		var batch kmsg.RecordBatch
		if batch.UnsafeReadFrom(raw) != nil || crc32.Checksum(raw[crcFrom:], castagnoli) != uint32(batch.CRC) {
			return errors.New("a record batch fails its checksum")
		}
		end := batch.FirstOffset + int64(batch.LastOffsetDelta) + 1
		if aborts.committed(&batch) && end > chunk.Next {
			whole, err := p.records(&batch, chunk)
			if err != nil || !whole {
				return err
			}
		}
		// Compaction leaves batches that end past their last record, or hold none.
		chunk.Next = max(chunk.Next, end)
	}
	return nil
}

// nextBatch returns no batch for the partial one that may end a response.
func nextBatch(data []byte) (batch, rest []byte) {
	if len(data) <= crcFrom {
		return nil, nil
	}
	size := lengthEnd + int(binary.BigEndian.Uint32(data[lengthEnd-4:]))
	if size <= crcFrom || size > len(data) {
		return nil, nil
	}
	return data[:size], data[size:]
}

func countRecords(data []byte) (n int) {
	var batch kmsg.RecordBatch
	for raw, rest := nextBatch(data); raw != nil && batch.UnsafeReadFrom(raw) == nil; raw, rest = nextBatch(rest) {
		n += max(0, int(batch.NumRecords))
	}
	return n
}

func (p *batchParser) records(batch *kmsg.RecordBatch, chunk *Chunk) (whole bool, err error) {
	p.in.reset(batch.Records, nil)
	if bits := batch.Attributes & codecBits; bits != 0 && batch.NumRecords > 0 {
		codec := compress.Compression(bits).Codec()
		if codec == nil {
			return false, fmt.Errorf("unknown compression codec %d", bits)
		}
		stream := codec.NewReader(bytes.NewReader(batch.Records))
		defer func() { _ = stream.Close() }()
		p.in.reset(nil, stream)
	}
	for range batch.NumRecords {
		if p.budget <= 0 {
			return false, nil
		}
		var record Record
		cost := p.record(batch, &record)
		if p.in.err != nil {
			return false, fmt.Errorf("a record batch cannot be read: %w", p.in.err)
		}
		if record.Offset >= chunk.Next {
			chunk.Records = append(chunk.Records, record)
			chunk.Next = record.Offset + 1
			p.budget -= cost
		}
	}
	return true, nil
}

func (p *batchParser) record(batch *kmsg.RecordBatch, r *Record) (cost int) {
	in, room := &p.in, maxKeptBytes
	field := func() []byte {
		size := int(in.varint())
		if size < 0 {
			return nil
		}
		kept := max(0, min(size, room))
		data := in.take(kept)
		if room -= kept; kept < size {
			r.Cut = true
			in.skip(size - kept)
		}
		return data
	}
	in.varint() // length
	in.skip(1)  // attributes
	r.Time = batch.FirstTimestamp + in.varint()
	if batch.Attributes&appendTimeBit != 0 {
		r.Time = batch.MaxTimestamp
	}
	r.Offset = batch.FirstOffset + in.varint()
	r.Key = field()
	r.Value = field()
	headers := in.varint()
	if int64(cap(p.headers)) < headers {
		p.headers = p.memory.headersOf(min(4*int(batch.NumRecords), 512))
	}
	for ; headers > 0 && in.err == nil; headers-- {
		key, value := field(), field()
		if room -= headerOverhead; room < 0 {
			r.Cut = true
			continue
		}
		p.headers = append(p.headers, schemas.Header{Key: unsafe.String(unsafe.SliceData(key), len(key)), Value: value})
	}
	if n := len(p.headers); n > 0 {
		r.Headers, p.headers = p.headers[:n:n], p.headers[n:]
	}
	return maxKeptBytes - max(room, 0) + recordOverhead
}

// aborts follows which producers are inside an aborted transaction.
type aborts struct {
	ahead  []kmsg.FetchResponseTopicPartitionAbortedTransaction
	inside map[int64]bool
}

func newAborts(listed []kmsg.FetchResponseTopicPartitionAbortedTransaction) aborts {
	slices.SortFunc(listed, func(a, b kmsg.FetchResponseTopicPartitionAbortedTransaction) int {
		return cmp.Compare(a.FirstOffset, b.FirstOffset)
	})
	return aborts{ahead: listed, inside: map[int64]bool{}}
}

// committed reports whether a batch holds records for consumers. It must see every batch, in order.
func (a *aborts) committed(batch *kmsg.RecordBatch) bool {
	for len(a.ahead) > 0 && a.ahead[0].FirstOffset <= batch.FirstOffset+int64(batch.LastOffsetDelta) {
		a.inside[a.ahead[0].ProducerID] = true
		a.ahead = a.ahead[1:]
	}
	if batch.Attributes&controlBit == 0 {
		return batch.Attributes&transactionalBit == 0 || !a.inside[batch.ProducerID]
	}
	// A marker's key is a version and a type, of two bytes each; type 0 ends an abort.
	var marker kmsg.Record
	if marker.UnsafeReadFrom(batch.Records) == nil && len(marker.Key) >= 4 && binary.BigEndian.Uint16(marker.Key[2:]) == 0 {
		delete(a.inside, batch.ProducerID)
	}
	return false
}
