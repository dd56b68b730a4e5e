package state

import (
	"context"
	"slices"
	"strconv"

	"github.com/redis/go-redis/v9"
)

const (
	// maxArgs is the most that Lua can safely unpack into one call. It is even, so pairs stay whole.
	maxArgs = 1000
	// Some hosted services refuse a command of over 3,999 arguments, its keys included.
	maxKeysAndArgs = 3990
)

// command is a Redis command on one key, for a script to run.
type command struct {
	name, key string
	args      []string
}

// commands is a list of them.
type commands []command

func (c *commands) add(name, key string, args ...string) { *c = append(*c, command{name, key, args}) }

// addAll adds as many commands as the arguments need: none, if there are none.
func (c *commands) addAll(name, key string, args []string) {
	for part := range slices.Chunk(args, maxArgs) {
		c.add(name, key, part...)
	}
}

// arguments are those of a script, which lua/arguments.lua takes apart.
type arguments struct {
	keys    []string
	numbers map[string]int
	values  []string
}

func (a *arguments) text(values ...string) { a.values = append(a.values, values...) }

func (a *arguments) count(n int) { a.text(strconv.Itoa(n)) }

// key adds a key's number, and declares the key as Cluster demands.
func (a *arguments) key(keys ...string) {
	if a.numbers == nil {
		a.numbers = make(map[string]int, 16)
	}
	for _, key := range keys {
		n := a.numbers[key]
		if n == 0 {
			a.keys = append(a.keys, key)
			n, a.numbers[key] = len(a.keys), len(a.keys)
		}
		a.count(n)
	}
}

func (a *arguments) command(c command) {
	a.text(c.name)
	a.key(c.key)
	a.count(len(c.args))
	a.text(c.args...)
}

func (a *arguments) commands(list commands) {
	a.count(len(list))
	for _, c := range list {
		a.command(c)
	}
}

func runScript(ctx context.Context, c client, script *redis.Script, a *arguments) ([]any, error) {
	if len(a.keys) >= maxKeysAndArgs {
		return nil, errTooLarge
	}
	if len(a.keys)+len(a.values) > maxKeysAndArgs {
		return script.Run(ctx, redisOf(c), a.keys, a.packed()).Slice()
	}
	values := make([]any, len(a.values))
	for i := range values {
		values[i] = &a.values[i] // A pointer needs no allocation of its own.
	}
	return script.Run(ctx, redisOf(c), a.keys, values...).Slice()
}

func (a *arguments) packed() []byte {
	size := 0
	for _, value := range a.values {
		size += len(value) + 5
	}
	packed := make([]byte, 0, size)
	for _, value := range a.values {
		packed = append(append(strconv.AppendInt(packed, int64(len(value)), 10), ':'), value...)
	}
	return packed
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }
