package upgrade

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// entry is one field of a hash, or one member of a list, a set or a sorted set.
type entry struct {
	// Type is Redis's name for that of the key. Format 1 has none: there an entry without a value is a sorted set's.
	Type  string `json:"type,omitempty"`
	Key   []byte `json:"key"`
	Field []byte `json:"field"`
	Value []byte `json:"value,omitempty"`
}

// dump returns all that Redis holds, once two readings agree.
func dump(t *testing.T, client *redis.Client) (entries []entry) {
	must.Succeed(t, rig.Eventually(time.Minute, func() error {
		before := entries
		if entries = readAll(t, client); !reflect.DeepEqual(before, entries) {
			return errors.New("something keeps writing to Redis")
		}
		return nil
	}))
	return entries
}

func readAll(t *testing.T, client *redis.Client) (entries []entry) {
	ctx := t.Context()
	keys, err := client.Keys(ctx, "*").Result()
	must.Succeed(t, err)
	for _, key := range slices.Sorted(slices.Values(keys)) {
		var members []string
		var values map[string]string
		kind, err := client.Type(ctx, key).Result()
		switch kind {
		case "hash":
			values, err = client.HGetAll(ctx, key).Result()
			members = slices.Sorted(maps.Keys(values))
		case "list":
			members, err = client.LRange(ctx, key, 0, -1).Result()
		case "set":
			members, err = client.SMembers(ctx, key).Result()
			slices.Sort(members)
		case "zset": // All its scores are 0.
			members, err = client.ZRange(ctx, key, 0, -1).Result()
		case "none":
		default:
			t.Fatalf("%s has the type %q (%v)", key, kind, err)
		}
		must.Succeed(t, err)
		for _, member := range members {
			entries = append(entries, entry{kind, []byte(key), []byte(member), []byte(values[member])})
		}
	}
	return entries
}

// load replaces all that Redis holds at one instant, as a failover to a replica does.
func load(t *testing.T, client *redis.Client, entries []entry) {
	ctx, pipe := t.Context(), client.TxPipeline()
	pipe.FlushAll(ctx)
	for _, e := range entries {
		switch key := string(e.Key); {
		case e.Type == "list":
			pipe.RPush(ctx, key, e.Field)
		case e.Type == "set":
			pipe.SAdd(ctx, key, e.Field)
		case e.Type == "hash" || len(e.Value) > 0:
			pipe.HSet(ctx, key, e.Field, e.Value)
		default:
			pipe.ZAdd(ctx, key, redis.Z{Member: e.Field})
		}
	}
	_, err := pipe.Exec(ctx)
	must.Succeed(t, err)
}

// awaitSnapshot waits until every shard has a snapshot, and nothing that it lacks.
func awaitSnapshot(t *testing.T, client *redis.Client) {
	ctx := t.Context()
	must.Succeed(t, rig.Eventually(time.Minute, func() error {
		metas, err := client.Keys(ctx, "*}:meta").Result()
		for _, meta := range metas {
			prefix := strings.TrimSuffix(meta, "meta")
			if !client.HExists(ctx, meta, "snapshot").Val() || client.Exists(ctx, prefix+"changed", prefix+"saving").Val() > 0 {
				return errors.New(prefix + " is not saved")
			}
		}
		return err
	}))
}
