package state

import (
	"context"
	"fmt"
	"strconv"
)

var readScript = script("arguments.lua", "read.lua")

// read runs commands atomically. It also says whether the shard's scores are held back,
// which they are too while it has lost writes that no recovery has dealt with yet.
func (sh *shard) read(ctx context.Context, query commands) (replies []any, held bool, err error) {
	var a arguments
	a.key(sh.meta, sh.hold)
	a.commands(query)
	seen := sh.seen.Load()
	reply, err := runScript(ctx, sh.client, readScript, &a)
	if err != nil {
		return nil, false, readError(err)
	}
	if err := checkFormat(text(reply[0])); err != nil {
		return nil, false, err
	}
	sh.saw(number(reply[1]))
	return reply[3:], text(reply[0]) != format || number(reply[1]) < seen || number(reply[2]) == 1 || sh.suspect.Load(), nil
}

func readError(err error) error { return fmt.Errorf("read from Redis: %w", err) }

// text returns a reply as a string, and nil as an empty one.
func text(reply any) string {
	s, _ := reply.(string)
	return s
}

func texts(reply any) []string {
	items := make([]string, len(list(reply)))
	for i, item := range list(reply) {
		items[i] = text(item)
	}
	return items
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
func scanReply(reply any) (cursor string, pairs []string) {
	parts := list(reply)
	return text(parts[0]), texts(parts[1])
}

// scanHash calls visit with the fields and values of a hash, a page at a time.
func (sh *shard) scanHash(ctx context.Context, key string, count int64, visit func(pairs []string) error) error {
	for cursor := uint64(0); ; {
		pairs, next, err := redisOf(sh.client).HScan(ctx, key, cursor, "", count).Result()
		if err != nil {
			return readError(err)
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
