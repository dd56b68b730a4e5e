package state

import (
	"encoding/hex"
	"maps"
	"strconv"
	"strings"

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
	authorship
}

// NewCursor returns a cursor for a reader that starts at or before every shard's positions.
func NewCursor(start offsets.Map) *Cursor {
	c := &Cursor{}
	for i := range c.shards {
		c.shards[i] = shardCursor{at: maps.Clone(start), lastMoved: start.Partitions()}
	}
	return c
}

// spans appends the positions that a write demands and sets, as write.lua takes them.
func (c *shardCursor) spans(args []any, to offsets.Map) []any {
	if c == nil {
		return append(args, 0)
	}
	count := len(args)
	args = append(args, nil)
	for p, offset := range to {
		args = append(args, positionField(p), c.at[p], offset)
	}
	for _, p := range c.lastMoved {
		if _, listed := to[p]; !listed {
			args = append(args, positionField(p), c.at[p], 0)
		}
	}
	args[count] = (len(args) - count - 1) / 3
	return args
}

func (c *shardCursor) moved(to offsets.Map) {
	if c == nil {
		return
	}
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
