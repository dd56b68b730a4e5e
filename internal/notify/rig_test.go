package notify

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/redis/go-redis/v9"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/redisaddr"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	servicemetrics "github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const (
	patience   = 2 * time.Minute
	hookSecret = "whsec_c2VjcmV0LW9mLXRoZS10ZXN0cy1vbmx5LTEyMw=="
	ticketKey  = "key-of-the-tests"
)

var (
	broker     *rig.Kafka
	namespaces atomic.Int64
)

func TestMain(m *testing.M) {
	var err error
	if broker, err = rig.StartKafka(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer broker.Close()
	m.Run()
}

// parse reads a configuration beside the secrets hook.secret and ticket.key, and further pairs of a name and a content.
func parse(t *testing.T, text string, files ...string) (*Config, error) {
	dir := t.TempDir()
	files = append(files, "hook.secret", hookSecret+"\n", "ticket.key", ticketKey+"\r\n")
	for i := 0; i < len(files); i += 2 {
		must.Write(t, dir, files[i], files[i+1])
	}
	return Parse([]byte(text), dir)
}

// world is a service in this process, with a namespace on the shared broker and a Redis of its own.
type world struct {
	t         *testing.T
	namespace string
	redis     *rig.Redis
	// brokers are what the next process connects to.
	brokers  []string
	service  *consumer.Engine
	versions atomic.Int64
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, brokers: broker.Brokers, namespace: fmt.Sprint("notify", namespaces.Add(1))}
	var err error
	w.redis, err = rig.StartRedis()
	must.Succeed(t, err)
	t.Cleanup(w.redis.Close)
	w.service = consumer.New(w.connect(zap.NewNop()))
	background(t, w.service.Run)
	w.eventually(w.service.Ready)
	return w
}

func (w *world) connect(log *zap.Logger) consumer.Config {
	names := topics.Default(w.namespace)
	config := consumer.Config{
		Log: log, Metrics: servicemetrics.New(nil), Feed: &feed.Hub{}, Group: w.namespace, CacheBytes: 32 << 20, SessionTimeout: 20 * time.Second,
		Topics: names, Creation: topics.Creation{Enabled: true, Partitions: 1, ReplicationFactor: 1},
	}
	var err error
	config.Kafka, err = kafka.Connect(w.t.Context(), kafka.Config{
		Brokers: w.brokers, Topics: names.All(), Optional: names.Optional(), ConnectTimeout: patience, Patience: 5 * time.Second,
	})
	must.Succeed(w.t, err)
	w.t.Cleanup(config.Kafka.Close)
	config.Store, err = state.Open(w.t.Context(), redisaddr.Target{Addrs: []string{w.redis.Addr}, ConnectTimeout: patience}, w.namespace)
	must.Succeed(w.t, err)
	w.t.Cleanup(config.Store.Close)
	return config
}

// background runs something until the test ends, or until the returned function is called.
func background(t *testing.T, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("it ended with: %v", err)
		}
	})
	t.Cleanup(stop)
	return stop
}

// running is a notifier, with what it has logged and counted.
type running struct {
	*Notifier
	stop     func()
	logs     *observer.ObservedLogs
	registry *prometheus.Registry
}

func (w *world) prepare(text string, execute bool, files ...string) *running {
	config, err := parse(w.t, text, files...)
	must.Succeed(w.t, err)
	core, logs := observer.New(zap.InfoLevel)
	r := &running{logs: logs, registry: prometheus.NewRegistry()}
	r.Notifier = New(config, w.connect(zap.New(core)), r.registry, execute)
	rig.LogOnFailure(w.t, "notifier", r.logged)
	return r
}

func (w *world) notify(text string, execute bool, files ...string) *running {
	r := w.prepare(text, execute, files...)
	r.stop = background(w.t, r.Run)
	w.eventually(r.Ready)
	return r
}

func (r *running) logged() string {
	var text strings.Builder
	for _, entry := range r.logs.All() {
		fmt.Fprintln(&text, entry.Message, entry.ContextMap())
	}
	return text.String()
}

// metric returns the value of a series, given its one label's value or "".
func (r *running) metric(name, label string) float64 {
	families, _ := r.registry.Gather()
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if family.GetName() == "scorestream_notify_"+name && (label == "" || m.GetLabel()[0].GetValue() == label) {
				return m.GetGauge().GetValue() + m.GetCounter().GetValue()
			}
		}
	}
	return -1
}

func (w *world) eventually(try func() error) {
	w.t.Helper()
	must.Succeed(w.t, rig.Eventually(patience, try))
}

// await waits until something prints as wanted.
func await[T any](w *world, want string, get func() T) {
	w.t.Helper()
	w.eventually(func() error {
		if got := fmt.Sprint(get()); got != want {
			return fmt.Errorf("got %s, want %s", got, want)
		}
		return nil
	})
}

func (w *world) awaitLog(r *running, part string) {
	w.t.Helper()
	await(w, "true", func() bool { return strings.Contains(r.logged(), part) })
}

func (w *world) awaitMetric(r *running, name, label string, want int) {
	w.t.Helper()
	await(w, fmt.Sprint(want), func() float64 { return r.metric(name, label) })
}

func (w *world) send(t schemas.Type, events ...[]byte) {
	w.t.Helper()
	messages := make([]kafka.Message, len(events))
	for i, event := range events {
		messages[i] = kafka.Message{Topic: w.service.Topics.Input(t), Key: []byte("k"), Value: event}
	}
	w.eventually(func() error { return w.service.Write(context.Background(), messages) })
}

// score gives a target of 100 rows a score from 70 to 100, and waits until the service has it.
func (w *world) score(target string, score int) {
	w.t.Helper()
	var events [][]byte
	for i := range 30 {
		event := map[string]any{
			"scan_id": "scan", "target_id": target, "violation_id": fmt.Sprint(i), "severity": "critical", "total_rows_scanned": 100,
			"status": "false_positive", "version": w.versions.Add(1),
		}
		if i < 100-score {
			event["status"] = "pending"
		}
		events = append(events, encode(event))
	}
	w.send(schemas.ViolationDetected, events...)
	await(w, fmt.Sprint(score), func() any {
		e, err := w.service.Store.Get(w.t.Context(), schemas.Key{Kind: schemas.Target, ID: target})
		if err != nil {
			return err
		}
		return read(e.Key, e.Data()).points()
	})
}

// tool returns an engine for an operator's command.
func (w *world) tool() *consumer.Engine { return consumer.New(w.connect(zap.NewNop())) }

func (w *world) enforce(text string) {
	w.t.Helper()
	rules, err := scoring.ParseRules([]byte(text))
	must.Succeed(w.t, err)
	topology, err := w.tool().Open(w.t.Context())
	must.Succeed(w.t, err)
	must.Succeed(w.t, topology.Control.Enforce(w.t.Context(), rules, 0))
	await(w, rules.Version(), func() any {
		inForce, err := w.service.InForce()
		if err != nil {
			return err
		}
		return inForce.Rules.Version()
	})
}

func (w *world) client() *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: w.redis.Addr})
	w.t.Cleanup(func() { _ = client.Close() })
	return client
}

func (w *world) loseRedis() { must.Succeed(w.t, w.client().FlushAll(w.t.Context()).Err()) }

func noProgress(string, int64, int64) {}
