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

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// process stands for one instance: a store, and a reader's cursor.
type process struct {
	*Store
	t         *testing.T
	namespace string
	cursor    *Cursor
	inForce   *InForce
	tap       *tap
}

func newProcess(t *testing.T) *process {
	return startProcess(t, fmt.Sprint("test", namespaces.Add(1)))
}

// peer starts another instance on the same state, which reads from the shards' positions.
func (p *process) peer() *process { return startProcess(p.t, p.namespace) }

func startProcess(t *testing.T, namespace string) *process {
	store, err := Open(t.Context(), redisaddr.Target{Addrs: []string{serverAddr}}, namespace)
	succeed(t, err)
	t.Cleanup(store.Close)
	p := &process{Store: store, t: t, namespace: namespace, inForce: defaults, tap: &tap{}}
	store.client.AddHook(p.tap)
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
	succeed(p.t, p.Prepare(p.t.Context(), views, plan))
	p.cursor = NewCursor(views.Lowest([]offsets.Partition{detections, reviews}))
}

func (p *process) views() *Views {
	p.t.Helper()
	views, err := p.Inspect(p.t.Context())
	succeed(p.t, err)
	return views
}

func (p *process) try(inputs ...Input) (Result, error) {
	next := offsets.Map{}
	for _, in := range inputs {
		next[*in.Partition] = in.Offset + 1
	}
	return p.Apply(p.t.Context(), &Batch{InForce: p.inForce, Inputs: inputs, Cursor: p.cursor, Next: next})
}

func (p *process) apply(inputs ...Input) Result {
	p.t.Helper()
	result, err := p.try(inputs...)
	succeed(p.t, err)
	return result
}

func (p *process) entity(id string) *Entity {
	p.t.Helper()
	e, err := p.Get(p.t.Context(), scanKey(id))
	succeed(p.t, err)
	return e
}

func (p *process) score(id string) (score schemas.ComplianceScore) {
	p.t.Helper()
	succeed(p.t, json.Unmarshal(p.entity(id).Data(), &score))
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
	_, err := p.Unpublished(p.t.Context(), AllShards, 0, func(page []Score) error {
		scores = append(scores, page...)
		return nil
	})
	succeed(p.t, err)
	return scores
}

func (p *process) keys() []string {
	p.t.Helper()
	keys, err := p.client.Keys(p.t.Context(), "scorestream:"+p.namespace+":*").Result()
	succeed(p.t, err)
	return keys
}

// snapshot returns a function that rolls the namespace back to the present.
func (p *process) snapshot() (rollBack func()) {
	ctx, hashes, sets := p.t.Context(), map[string]map[string]string{}, map[string][]redis.Z{}
	for _, key := range p.keys() {
		if strings.HasSuffix(key, "}:index") {
			sets[key] = p.client.ZRangeWithScores(ctx, key, 0, -1).Val()
		} else {
			hashes[key] = p.client.HGetAll(ctx, key).Val()
		}
	}
	return func() {
		p.flush()
		for key, hash := range hashes {
			succeed(p.t, p.client.HSet(ctx, key, hash).Err())
		}
		for key, set := range sets {
			succeed(p.t, p.client.ZAdd(ctx, key, set...).Err())
		}
	}
}

func (p *process) flush() { succeed(p.t, p.client.Del(p.t.Context(), p.keys()...).Err()) }

func scanKey(id string) schemas.Key { return schemas.Key{Kind: schemas.Scan, ID: id} }

// neighbour returns the nth other scan id in the shard of id.
func neighbour(id string, nth int) string {
	for i := 0; ; i++ {
		if other := fmt.Sprint("n", i); ShardOf(scanKey(other)) == ShardOf(scanKey(id)) {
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
		t.bytes.Add(int64(len(cmd.String())))
	}
}
