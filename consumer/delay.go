package consumer

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
)

// delay is a record that can be neither accepted nor rejected for now, since its schema cannot be had.
type delay struct {
	partition offsets.Partition
	offset    int64
	// record is a copy, which outlasts its fetch.
	record schemas.Record
	cause  error
}

func newDelay(p offsets.Partition, offset int64, r schemas.Record, cause error) delay {
	r.Value, r.Headers = bytes.Clone(r.Value), slices.Clone(r.Headers)
	for i, h := range r.Headers {
		r.Headers[i] = schemas.Header{Key: strings.Clone(h.Key), Value: bytes.Clone(h.Value)}
	}
	return delay{p, offset, r, cause}
}

func (d delay) Error() string { return fmt.Sprintf("read %s@%d: %v", d.partition, d.offset, d.cause) }

func (d delay) Unwrap() error { return d.cause }

// Decode turns a fetch into events, and fails unless it can judge every record. typeOf gives the type of plain JSON in a topic.
func (s *Topology) Decode(ctx context.Context, chunks []kafka.Chunk, typeOf func(topic string) schemas.Type, mode registry.Mode) (*Batch, error) {
	b := decode(ctx, chunks, typeOf, s.Schemas.Begin(mode))
	if len(b.delays) > 0 {
		return nil, b.delays[0]
	}
	return b, nil
}

// decodeReady ends each partition of a fetch before its first delayed record, and returns those records.
func decodeReady(ctx context.Context, chunks []kafka.Chunk, typeOf func(topic string) schemas.Type, framed *registry.Pass) (*Batch, map[offsets.Partition]delay) {
	var first map[offsets.Partition]delay
	for {
		b := decode(ctx, chunks, typeOf, framed)
		if len(b.delays) == 0 {
			return b, first
		}
		if first == nil {
			first = map[offsets.Partition]delay{}
		}
		for _, d := range b.delays {
			if chunk := &chunks[slices.IndexFunc(chunks, func(c kafka.Chunk) bool { return c.Partition == d.partition })]; d.offset < chunk.Next {
				chunk.Clip(d.offset)
				first[d.partition] = d
			}
		}
	}
}
