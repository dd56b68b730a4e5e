package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
)

// unreadableLog delays every record that names a schema.
type unreadableLog struct{ registry.Log }

func (unreadableLog) Refresh(context.Context) error { return errors.New("unreadable") }
func (unreadableLog) Schema(string) string          { return "" }

func violationsIn(index int32, n int, framed ...int) kafka.Chunk {
	chunk := kafka.Chunk{Partition: offsets.Partition{Topic: "in", Index: index}, Next: int64(n)}
	for i := range n {
		chunk.Records = append(chunk.Records, kafka.Record{Offset: int64(i), Value: fmt.Appendf(nil, `{"scan_id":"s","violation_id":%d,"severity":"high"}`, i)})
	}
	for _, i := range framed {
		chunk.Records[i].Value = []byte("\x00\x00\x00\x00\x01\x02")
	}
	return chunk
}

func asViolations(string) schemas.Type { return schemas.ViolationDetected }

func TestABatchEndsBeforeEachPartitionsFirstDelayedRecord(t *testing.T) {
	// The first is long enough for several decoders, each of which meets a delayed record.
	chunks := []kafka.Chunk{violationsIn(0, 4*minStretch, 5, 4*minStretch-10), violationsIn(1, 3), violationsIn(2, 3, 0)}
	b, delayed := decodeReady(t.Context(), chunks, asViolations, registry.NewReader(nil, unreadableLog{}).Begin(registry.Live))
	want := offsets.Map{chunks[0].Partition: 5, chunks[1].Partition: 3, chunks[2].Partition: 0}
	if !maps.Equal(b.Next, want) || len(b.Inputs) != 8 || len(b.Rejected) > 0 || len(delayed) != 2 || delayed[chunks[0].Partition].offset != 5 {
		t.Errorf("got %d inputs up to %v, %d rejections, and the delays %v", len(b.Inputs), b.Next, len(b.Rejected), delayed)
	}
}

func TestPlainJSONCostsNoAllocationForEachRecord(t *testing.T) {
	const records = 1000
	chunk, reader := violationsIn(0, records), registry.NewReader(nil, unreadableLog{})
	allocations := testing.AllocsPerRun(20, func() { decode(t.Context(), []kafka.Chunk{chunk}, asViolations, reader.Begin(registry.Live)).Release() })
	if allocations > records/10 {
		t.Errorf("%d records took %v allocations", records, allocations)
	}
}
