package state

import (
	"context"
	"fmt"
	"slices"
	"strconv"
)

// maxArgs is the most that Lua can safely unpack into one call. It is even, so pairs stay whole.
const maxArgs = 1000

// commands lists Redis commands for a script to run, and declares their keys as Cluster demands.
type commands struct {
	keys []string
	args []any
}

func (c *commands) add(command, key string, args ...any) {
	c.start(command, key, len(args))
	c.args = append(c.args, args...)
}

// start begins a command, to which the caller appends count arguments.
func (c *commands) start(command, key string, count int) {
	// A script's own keys come first, and other keys repeat only in runs.
	n := slices.Index(c.keys[:min(len(c.keys), 4)], key) + 1
	if n == 0 {
		if c.keys[len(c.keys)-1] != key {
			c.keys = append(c.keys, key)
		}
		n = len(c.keys)
	}
	c.args = append(c.args, n, command, count)
}

// addAll adds as many commands as the arguments need: none, if there are none.
func (c *commands) addAll(command, key string, args []any) {
	for part := range slices.Chunk(args, maxArgs) {
		c.add(command, key, part...)
	}
}

var readScript = script("read.lua")

func (sh *shard) newRead() *commands { return &commands{keys: []string{sh.meta, sh.hold}} }

// read runs commands atomically. It also says whether the shard's scores are held back,
// which they are too while it has lost writes that no recovery has dealt with yet.
func (sh *shard) read(ctx context.Context, c *commands) (replies []any, held bool, err error) {
	seen := sh.seen.Load()
	reply, err := readScript.Run(ctx, sh.client, c.keys, c.args...).Slice()
	if err != nil {
		return nil, false, fmt.Errorf("read from Redis: %w", err)
	}
	if err := checkFormat(text(reply[0])); err != nil {
		return nil, false, err
	}
	sh.saw(number(reply[1]))
	return reply[3:], text(reply[0]) == "" || number(reply[1]) < seen || number(reply[2]) == 1 || sh.suspect.Load(), nil
}

// text returns a reply as a string, and nil as an empty one.
func text(reply any) string {
	s, _ := reply.(string)
	return s
}

func number(reply any) int64 {
	n, ok := reply.(int64)
	if !ok {
		n, _ = strconv.ParseInt(text(reply), 10, 64)
	}
	return n
}

func list(reply any) []any {
	items, _ := reply.([]any)
	return items
}

// scanReply splits the reply to an HSCAN.
func scanReply(reply any) (cursor string, pairs []any) {
	parts := list(reply)
	return text(parts[0]), list(parts[1])
}

// scanHash calls visit with the fields and values of a hash, a page at a time.
func (sh *shard) scanHash(ctx context.Context, key string, count int64, visit func(pairs []string) error) error {
	for cursor := uint64(0); ; {
		pairs, next, err := sh.client.HScan(ctx, key, cursor, "", count).Result()
		if err != nil {
			return fmt.Errorf("read from Redis: %w", err)
		}
		if len(pairs) > 0 {
			if err := visit(pairs); err != nil {
				return err
			}
		}
		if cursor = next; cursor == 0 {
			return nil
		}
	}
}
