package kafka

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// appendBatch appends messages as one record batch, uncompressed and of no producer.
func appendBatch(dst []byte, messages []*Message, millis int64) []byte {
	start := len(dst)
	header := kmsg.RecordBatch{
		PartitionLeaderEpoch: -1, Magic: 2, LastOffsetDelta: int32(len(messages) - 1), FirstTimestamp: millis, MaxTimestamp: millis,
		ProducerID: -1, ProducerEpoch: -1, FirstSequence: -1, NumRecords: int32(len(messages)),
	}
	dst = header.AppendTo(dst)
	for i, m := range messages {
		// The attributes and the timestamp's delta take a byte each.
		size := 2 + kbin.VarintLen(int32(i)) + fieldSize(len(m.Key)) + fieldSize(len(m.Value)) + kbin.VarintLen(int32(len(m.Headers)))
		for _, h := range m.Headers {
			size += fieldSize(len(h.Key)) + fieldSize(len(h.Value))
		}
		dst = kbin.AppendVarint(append(kbin.AppendVarint(dst, int32(size)), 0, 0), int32(i))
		dst = kbin.AppendVarint(kbin.AppendVarintBytes(kbin.AppendVarintBytes(dst, m.Key), m.Value), int32(len(m.Headers)))
		for _, h := range m.Headers {
			dst = kbin.AppendVarintBytes(kbin.AppendVarintString(dst, h.Key), h.Value)
		}
	}
	batch := dst[start:]
	binary.BigEndian.PutUint32(batch[lengthEnd-4:], uint32(len(batch)-lengthEnd))
	binary.BigEndian.PutUint32(batch[crcFrom-4:], crc32.Checksum(batch[crcFrom:], castagnoli))
	return dst
}

// fieldSize also holds for a null, whose length of -1 takes one byte as 0 does.
func fieldSize(length int) int { return kbin.VarintLen(int32(length)) + length }
