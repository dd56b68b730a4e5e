package state

import (
	"context"
	"encoding/hex"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// A shard's position in a partition promises that the shard holds the effect of all records
// before it. It is written with that effect, so whatever loses one loses the other.

// Cursor is a reader's knowledge of the shards' positions. Each write demands that Redis
// still has them. It serves one goroutine.
type Cursor struct {
	shards [Shards]shardCursor
}

type shardCursor struct {
	at offsets.Map
	// lastMoved are the partitions that the last write moved. Redis loses writes from the
	// end, so if their positions are there, so is all else that this reader wrote.
	lastMoved []offsets.Partition
	// steps, if set, stands for the cursor's own writes, which it counts.
	steps  *offsets.Partition
	fields map[offsets.Partition]string
}

// NewCursor returns a cursor for a reader that starts at or before every shard's positions.
func NewCursor(start offsets.Map) *Cursor {
	c := &Cursor{}
	for i := range c.shards {
		c.shards[i] = shardCursor{at: offsets.Map{}, lastMoved: start.Partitions(), fields: map[offsets.Partition]string{}}
		c.shards[i].at.Raise(start)
	}
	return c
}

const (
	// stepsTopic is no name that Kafka allows.
	stepsTopic = "/steps"
	// stepsLife is the age at which a count of steps is taken to be a dead process's.
	stepsLife = 7 * 24 * time.Hour
)

// InSteps calls work with a cursor that counts its writes. Each of them fails with ErrLost unless
// Redis still holds all before it, so work in many steps can tell at its last that it is whole.
func (s *Store) InSteps(ctx context.Context, work func(*Cursor) error) error {
	c, steps := NewCursor(nil), offsets.Partition{Topic: stepsTopic}
	copy(steps.TopicID[:], newToken(time.Now()))
	for n := range c.shards {
		c.shards[n].steps = &steps
	}
	err := work(c)
	pipe := redisOf(s.client).Pipeline()
	for n := range c.shards {
		if c.shards[n].at[steps] > 0 {
			pipe.HDel(ctx, s.shards[n].meta, positionField(steps))
		}
	}
	_, _ = pipe.Exec(ctx) // Prepare clears up what is left.
	return err
}

func abandonedSteps(p offsets.Partition) bool {
	return p.Topic == stepsTopic && time.Since(tokenTime(string(p.TopicID[:]))) > stepsLife
}

// spans returns the positions that a write demands and sets, and the offsets to pass to moved.
func (c *shardCursor) spans(to offsets.Map) ([]span, offsets.Map) {
	if c == nil {
		return nil, nil
	}
	if c.steps != nil {
		next := offsets.Map{*c.steps: c.at[*c.steps] + 1}
		next.Raise(to)
		to = next
	}
	spans := make([]span, 0, len(to)+len(c.lastMoved))
	for p, offset := range to {
		spans = append(spans, span{c.field(p), c.at[p], offset})
	}
	for _, p := range c.lastMoved {
		if _, listed := to[p]; !listed {
			spans = append(spans, span{c.field(p), c.at[p], 0})
		}
	}
	return spans, to
}

func (c *shardCursor) field(p offsets.Partition) string {
	field, known := c.fields[p]
	if !known {
		field = positionField(p)
		c.fields[p] = field
	}
	return field
}

func (c *shardCursor) moved(to offsets.Map) {
	var moved []offsets.Partition
	for p, offset := range to {
		if offset > c.at[p] {
			c.at[p], moved = offset, append(moved, p)
		}
	}
	if moved != nil {
		c.lastMoved = moved
	}
}

func (c *Cursor) shard(n int) *shardCursor {
	if c == nil {
		return nil
	}
	return &c.shards[n]
}

func positionField(p offsets.Partition) string {
	return "p:" + p.Topic + ":" + hex.EncodeToString(p.TopicID[:]) + ":" + strconv.Itoa(int(p.Index))
}

func parsePositions(hash map[string]string) offsets.Map {
	positions := offsets.Map{}
	for field, value := range hash {
		parts := strings.Split(field, ":")
		if len(parts) != 4 || parts[0] != "p" {
			continue
		}
		id, _ := hex.DecodeString(parts[2])
		p := offsets.Partition{Topic: parts[1], Index: int32(number(parts[3]))}
		copy(p.TopicID[:], id)
		positions[p] = number(value)
	}
	return positions
}

func appendPositions(dst []byte, positions offsets.Map) []byte {
	for p, offset := range positions {
		dst = appendText(appendText(dst, positionField(p)), decimal(offset))
	}
	return dst
}

func (r *reader) positions() offsets.Map {
	hash := map[string]string{}
	for r.rest != "" {
		field := r.text()
		hash[field] = r.text()
	}
	return parsePositions(hash)
}
