package deadletter

import (
	"context"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/control"
)

// Queue is the dead-letter topic, with the log that says which of its letters are handled.
type Queue struct {
	Client     *kafka.Client
	Partitions []offsets.Partition
	// Control is nil if it cannot be read. No letter then counts as handled.
	Control *control.Log
	// Progress, if set, is told how far a reading has come.
	Progress func(step string, done, total int64)
}

// Since returns the offsets of the letters written since a time, or of all if it is zero.
func (q *Queue) Since(ctx context.Context, since time.Time) (offsets.Set, error) {
	from, ends, err := q.Client.Bounds(ctx, q.Partitions)
	if err == nil && !since.IsZero() {
		from, err = q.Client.OffsetsAt(ctx, since, ends)
	}
	return offsets.Between(from, ends), err
}

// Unhandled is Since without the letters that are marked as handled.
func (q *Queue) Unhandled(ctx context.Context, since time.Time) (offsets.Set, error) {
	all, err := q.Since(ctx, since)
	if err != nil || q.Control == nil {
		return all, err
	}
	err = q.Control.Refresh(ctx)
	return all.Minus(q.Control.Handled()), err
}

// Read calls visit with the letters at some offsets. One that was written again, after a crash or a rewind, comes once.
func (q *Queue) Read(ctx context.Context, among offsets.Set, visit func(*Letter) error) error {
	_, _, err := q.Choose(ctx, among, func(l *Letter) (bool, error) { return true, visit(l) })
	return err
}

// Choose returns the offsets of the letters that it is told to, with those of their copies, and how many letters they are.
func (q *Queue) Choose(ctx context.Context, among offsets.Set, wanted func(*Letter) (bool, error)) (chosen offsets.Set, n int64, err error) {
	// The time tells apart two lives of a topic, which share their offsets.
	type identity struct {
		origin   string
		recorded int64
	}
	from, ends := among.Bounds()
	verdicts, passedOver, total := map[identity]bool{}, offsets.Set{}, from.Behind(ends)
	take := func(p offsets.Partition, r *kafka.Record) (err error) {
		letter := Parse(r)
		id := identity{letter.Origin(), letter.Record.Recorded.UnixMilli()}
		verdict, seen := verdicts[id]
		if !seen {
			if verdict, err = wanted(&letter); verdict {
				n++
			}
			verdicts[id] = verdict
		}
		if !verdict {
			passedOver.Append(p, offsets.Range{From: r.Offset, To: r.Offset + 1})
		}
		return err
	}
	err = q.Client.Read(ctx, from, ends, func(chunks []kafka.Chunk) error {
		for _, chunk := range chunks {
			for i := range chunk.Records {
				if r := &chunk.Records[i]; among.Has(chunk.Partition, r.Offset) {
					if err := take(chunk.Partition, r); err != nil {
						return err
					}
				}
			}
			from[chunk.Partition] = chunk.Next
		}
		if q.Progress != nil {
			q.Progress("reading", total-from.Behind(ends), total)
		}
		return nil
	})
	return among.Minus(passedOver), n, err
}
