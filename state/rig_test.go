package state

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/base/redisaddr"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/test/rig"
)

var (
	serverAddr string
	namespaces atomic.Int64
	defaults   = &InForce{Rules: scoring.DefaultRules(), Epoch: 1}
	detections = offsets.Partition{Topic: "detections", TopicID: [16]byte{1}}
	reviews    = offsets.Partition{Topic: "reviews", TopicID: [16]byte{2}}
)

func TestMain(m *testing.M) {
	server, err := rig.StartRedis()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	serverAddr = server.Addr
	status := m.Run()
	server.Close()
	os.Exit(status)
}

// process stands for one instance: a store, and a reader's cursor and cache.
type process struct {
	*Store
	t         *testing.T
	namespace string
	cursor    *Cursor
	cache     *Cache
	inForce   *InForce
	tap       *tap
}

func newProcess(t *testing.T) *process {
	return startProcess(t, newNamespace())
}

func newNamespace() string { return fmt.Sprint("test", namespaces.Add(1)) }

// peer starts another instance on the same state, which reads from the shards' positions.
func (p *process) peer() *process { return startProcess(p.t, p.namespace) }

func openStore(t testing.TB, namespace string) *Store {
	store, err := Open(t.Context(), redisaddr.Target{Addrs: []string{serverAddr}}, namespace)
	must.Succeed(t, err)
	t.Cleanup(store.Close)
	return store
}

func startProcess(t *testing.T, namespace string) *process {
	store := openStore(t, namespace)
	p := &process{Store: store, t: t, namespace: namespace, inForce: defaults, tap: &tap{}, cache: NewCache(8 << 20)}
	redisOf(store.client).AddHook(p.tap)
	p.restart(nil)
	return p
}

// restart recovers, holding the shards that are behind until they reach ends.
func (p *process) restart(ends offsets.Map) {
	p.t.Helper()
	views := p.views()
	plan := &Plan{Ends: ends}
	for n := range views {
		plan.Lost |= Set(bit(views[n].Behind, 1<<n))
	}
	must.Succeed(p.t, p.Prepare(p.t.Context(), views, plan))
	p.cursor = NewCursor(views.Lowest([]offsets.Partition{detections, reviews}))
}

func (p *process) views() *Views {
	p.t.Helper()
	views, err := p.Inspect(p.t.Context())
	must.Succeed(p.t, err)
	return views
}

func (p *process) try(inputs ...Input) (Result, error) {
	return p.Apply(p.t.Context(), &Batch{InForce: p.inForce, Inputs: pointers(inputs), Cursor: p.cursor, Cache: p.cache})
}

func pointers(inputs []Input) []*Input {
	list := make([]*Input, len(inputs))
	for i := range inputs {
		list[i] = &inputs[i]
	}
	return list
}

func (p *process) apply(inputs ...Input) Result {
	p.t.Helper()
	result, err := p.try(inputs...)
	must.Succeed(p.t, err)
	return result
}

func (p *process) entity(id string) *Entity {
	p.t.Helper()
	e, err := p.Get(p.t.Context(), scanKey(id))
	must.Succeed(p.t, err)
	return e
}

func (p *process) score(id string) (score schemas.ComplianceScore) {
	p.t.Helper()
	must.Succeed(p.t, json.Unmarshal(p.entity(id).Data(), &score))
	return score
}

func (p *process) expectCounts(id string, critical, falsePositives int64) {
	p.t.Helper()
	if s := p.score(id); s.ViolationSummary["critical"] != critical || s.FalsePositives != falsePositives {
		p.t.Fatalf("scan %s has %d critical and %d false positives, want %d and %d", id, s.ViolationSummary["critical"], s.FalsePositives, critical, falsePositives)
	}
}

func (p *process) outbox() (scores []Score) {
	p.t.Helper()
	_, err := p.Unpublished(p.t.Context(), AllShards, 0, func(page Result) error {
		scores = append(scores, page.Scores...)
		return nil
	})
	must.Succeed(p.t, err)
	return scores
}

func (p *process) keys() []string {
	p.t.Helper()
	keys, err := redisOf(p.client).Keys(p.t.Context(), "scorestream:"+p.namespace+":*").Result()
	must.Succeed(p.t, err)
	return keys
}

// snapshot returns a function that rolls the namespace back to the present.
func (p *process) snapshot() (rollBack func()) {
	ctx := p.t.Context()
	var writes [][]any
	for _, key := range p.keys() {
		var name string
		var items []string
		switch redisOf(p.client).Type(ctx, key).Val() {
		case "zset":
			for _, member := range redisOf(p.client).ZRange(ctx, key, 0, -1).Val() {
				name, items = "ZADD", append(items, "0", member)
			}
		case "hash":
			for field, value := range redisOf(p.client).HGetAll(ctx, key).Val() {
				name, items = "HSET", append(items, field, value)
			}
		case "list":
			name, items = "RPUSH", redisOf(p.client).LRange(ctx, key, 0, -1).Val()
		default:
			name, items = "SADD", redisOf(p.client).SMembers(ctx, key).Val()
		}
		write := []any{name, key}
		for _, item := range items {
			write = append(write, item)
		}
		writes = append(writes, write)
	}
	return func() {
		p.flush()
		for _, write := range writes {
			must.Succeed(p.t, redisOf(p.client).Do(ctx, write...).Err())
		}
	}
}

func (p *process) flush() { must.Succeed(p.t, redisOf(p.client).Del(p.t.Context(), p.keys()...).Err()) }

func scanKey(id string) schemas.Key { return schemas.Key{Kind: schemas.Scan, ID: id} }

// neighbour returns the nth other scan id in the shard of scan s.
func neighbour(nth int) string {
	for i := 0; ; i++ {
		if other := fmt.Sprint("n", i); ShardOf(scanKey(other)) == shardOfS {
			if nth--; nth < 0 {
				return other
			}
		}
	}
}

func detect(offset int64, scan, violation string) Input {
	return Input{Partition: &detections, Offset: offset, Event: schemas.Event{
		Type: schemas.ViolationDetected, ID: scan, ViolationID: violation, Severity: "critical", RuleID: "r", Rows: 100, HasRows: true, Time: offset,
	}}
}

func dismiss(offset int64, scan, violation string) Input {
	return Input{Partition: &reviews, Offset: offset, Event: schemas.Event{
		Type: schemas.ReviewStatusChanged, ID: scan, ViolationID: violation, Status: schemas.FalsePositive, Time: offset,
	}}
}

// tap stands between a store and Redis, to stop time at a write and to measure traffic.
type tap struct {
	mu sync.Mutex
	// around replaces the guarded write after skip others.
	around func(write func() error) error
	skip   int
	bytes  atomic.Int64
	// mostArgs and mostBytes are those of the longest command, the bytes with its reply.
	mostArgs, mostBytes int
}

func (t *tap) aroundWrite(skip int, around func(write func() error) error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.around, t.skip = around, skip
}

func (t *tap) beforeWrite(meanwhile func()) {
	t.aroundWrite(0, func(write func() error) error {
		meanwhile()
		return write()
	})
}

func (t *tap) DialHook(next redis.DialHook) redis.DialHook { return next }

func (t *tap) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		defer t.measure(cmd)
		var around func(func() error) error
		t.mu.Lock()
		if args := cmd.Args(); cmd.Name() == "evalsha" && args[1] == writeScript.Hash() {
			if t.skip--; t.skip < 0 {
				around, t.around = t.around, nil
			}
		}
		t.mu.Unlock()
		if around == nil {
			return next(ctx, cmd)
		}
		return around(func() error { return next(ctx, cmd) })
	}
}

func (t *tap) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		defer t.measure(cmds...)
		return next(ctx, cmds)
	}
}

func (t *tap) measure(cmds ...redis.Cmder) {
	for _, cmd := range cmds {
		size := 0
		for _, arg := range cmd.Args() {
			if s, ok := arg.(*string); ok {
				size += len(*s)
			}
		}
		if runs, ok := cmd.(*redis.StringSliceCmd); ok {
			size += len(strings.Join(runs.Val(), ""))
		} else {
			size += len(cmd.String())
		}
		t.bytes.Add(int64(size))
		t.mu.Lock()
		t.mostArgs, t.mostBytes = max(t.mostArgs, len(cmd.Args())), max(t.mostBytes, size)
		t.mu.Unlock()
	}
}

// inTarget returns the input that applies an event to a target.
func inTarget(in Input, id string) Input {
	in.ToTarget, in.Event.TargetID = true, id
	return in
}
