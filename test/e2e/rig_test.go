// Package e2e drives the binary as its users do. The build tags choose the servers.
package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

const patience = 90 * time.Second

var (
	broker     *rig.Kafka
	binary     rig.Binary
	namespaces atomic.Int64
)

func TestMain(m *testing.M) {
	var brokerErr, buildErr error
	broker, brokerErr = rig.StartKafka()
	binary, buildErr = rig.Build()
	status := 1
	if err := errors.Join(brokerErr, buildErr); err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		status = m.Run()
	}
	if brokerErr == nil {
		broker.Close()
	}
	rig.RemoveBuilds()
	os.Exit(status)
}

// deployment is a namespace on the shared broker, with a Redis of its own.
type deployment struct {
	t         *testing.T
	namespace string
	binary    rig.Binary
	kafka     *kgo.Client
	admin     *kadm.Client
	redis     *redis.Client
	load      *workload.Workload
}

func deploy(t *testing.T) *deployment {
	t.Parallel()
	server, err := rig.StartRedis()
	must.Succeed(t, err)
	t.Cleanup(server.Close)
	d := &deployment{t: t, namespace: fmt.Sprint("e2e", namespaces.Add(1)), redis: redis.NewClient(&redis.Options{Addr: server.Addr})}
	t.Cleanup(func() { _ = d.redis.Close() })
	d.binary = binary.With("SCORESTREAM_BROKERS="+strings.Join(broker.Brokers, ","), "SCORESTREAM_REDIS="+server.URL(),
		"SCORESTREAM_NAMESPACE="+d.namespace, "SCORESTREAM_PARTITIONS=2", "SCORESTREAM_SESSION_TIMEOUT=6s")
	d.kafka, err = workload.NewClient(broker.Brokers)
	must.Succeed(t, err)
	t.Cleanup(d.kafka.Close)
	d.admin, d.load = kadm.NewClient(d.kafka), workload.New(workload.Options{Seed: 1, Namespace: d.namespace})
	return d
}

func (d *deployment) topic(name string) string { return d.load.Topic(name) }

func (d *deployment) start(args ...string) *rig.Service {
	d.t.Helper()
	service, err := d.binary.Start(append([]string{"run"}, args...)...)
	must.Succeed(d.t, err)
	d.t.Cleanup(service.Kill)
	rig.LogOnFailure(d.t, "service", service.Logs)
	return service
}

func (d *deployment) stop(service *rig.Service) {
	d.t.Helper()
	if result, err := service.Stop(); err != nil || result.Status != 0 {
		d.t.Fatalf("SIGTERM gave %v, %s", err, result)
	}
}

// run runs a command that must end with a status, and returns all that it printed.
func (d *deployment) run(status int, args ...string) string {
	d.t.Helper()
	result := d.result(status, args...)
	return result.Stdout + result.Stderr
}

func (d *deployment) result(status int, args ...string) rig.Result {
	d.t.Helper()
	result, err := d.binary.Run(args...)
	if must.Succeed(d.t, err); result.Status != status {
		d.t.Fatalf("%q should end with status %d: %s", args, status, result)
	}
	return result
}

// runJSON runs a command with --json, and reads its output into result.
func (d *deployment) runJSON(result any, status int, args ...string) {
	d.t.Helper()
	must.Succeed(d.t, json.Unmarshal([]byte(d.result(status, append(args, "--json")...).Stdout), result))
}

func (d *deployment) file(name string, lines ...string) string {
	path := filepath.Join(d.t.TempDir(), name)
	must.Succeed(d.t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
	return path
}

func (d *deployment) rules(rules *workload.Rules) string {
	path, err := rules.Write(d.t.TempDir())
	must.Succeed(d.t, err)
	return path
}

// send publishes lines, and waits until their scores are out.
func (d *deployment) send(lines ...string) {
	d.t.Helper()
	d.run(0, "send", d.file("events.jsonl", lines...))
	d.awaitQuiet()
}

func (d *deployment) produce(topic, key, value string) {
	d.t.Helper()
	must.Succeed(d.t, d.kafka.ProduceSync(d.t.Context(), &kgo.Record{Topic: topic, Key: []byte(key), Value: []byte(value)}).FirstErr())
}

func (d *deployment) generate(n int) {
	d.t.Helper()
	must.Succeed(d.t, d.load.Send(d.t.Context(), d.kafka, n))
}

// underLoad sends events for as long as work takes, up to a bound.
func (d *deployment) underLoad(work func()) {
	var done atomic.Bool
	failed := make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < 3000 && err == nil && !done.Load(); i++ {
			err = d.load.Send(context.Background(), d.kafka, 10)
			time.Sleep(20 * time.Millisecond)
		}
		failed <- err
	}()
	defer func() {
		done.Store(true)
		must.Succeed(d.t, <-failed)
	}()
	work()
}

func (d *deployment) check(rules *workload.Rules, services ...*rig.Service) {
	d.t.Helper()
	target := workload.Target{Brokers: broker.Brokers, Rules: rules, Patience: patience}
	for _, service := range services {
		target.URLs = append(target.URLs, service.URL)
	}
	must.Succeed(d.t, d.load.Check(d.t.Context(), target))
}

func (d *deployment) eventually(try func() error) {
	d.t.Helper()
	must.Succeed(d.t, rig.Eventually(patience, try))
}

func (d *deployment) awaitQuiet() {
	d.t.Helper()
	d.eventually(func() error {
		lag, err := workload.Lag(d.t.Context(), d.kafka, d.load.Group(), d.load.Inputs()...)
		if err == nil && lag > 0 {
			err = fmt.Errorf("the lag is %d", lag)
		}
		return err
	})
}

func (d *deployment) records(topic string) []*kgo.Record {
	d.t.Helper()
	records, err := workload.ReadTopic(d.t.Context(), broker.Brokers, topic)
	must.Succeed(d.t, err)
	return records
}

// published returns the data of each key's last record; that of a tombstone is nil.
func (d *deployment) published(topic string) map[string]json.RawMessage {
	d.t.Helper()
	last := map[string]json.RawMessage{}
	for _, r := range d.records(topic) {
		last[string(r.Key)] = dataOf(r)
	}
	return last
}

// newest returns the data of each key's highest revision. Where two instances write one key, that need not be last.
func (d *deployment) newest(topic string) map[string]json.RawMessage {
	d.t.Helper()
	newest, revisions := map[string]json.RawMessage{}, map[string]int64{}
	for _, r := range d.records(topic) {
		var score struct{ Revision int64 }
		if must.Succeed(d.t, json.Unmarshal(dataOf(r), &score)); score.Revision > revisions[string(r.Key)] {
			newest[string(r.Key)], revisions[string(r.Key)] = dataOf(r), score.Revision
		}
	}
	return newest
}

func dataOf(r *kgo.Record) json.RawMessage {
	var event struct{ Data json.RawMessage }
	if json.Unmarshal(r.Value, &event) != nil || event.Data == nil {
		return r.Value // binary mode, a tombstone, or junk that a test planted
	}
	return event.Data
}

// expectScore waits until a path answers with a score that has the members of want.
func (d *deployment) expectScore(service *rig.Service, path, want string) {
	d.t.Helper()
	d.eventually(func() error {
		status, body, err := service.Get("/v1/" + path + "/score")
		if err != nil || status != 200 {
			return fmt.Errorf("%s: status %d, %s, %w", path, status, body, err)
		}
		return workload.Compare([]byte(want), body)
	})
}

func (d *deployment) expectText(text string, parts ...string) {
	d.t.Helper()
	if i := slices.IndexFunc(parts, func(part string) bool { return !strings.Contains(text, part) }); i >= 0 {
		d.t.Fatalf("%q is missing from:\n%s", parts[i], text)
	}
}

func (d *deployment) loseRedis() { must.Succeed(d.t, d.redis.FlushAll(d.t.Context()).Err()) }

func violation(scan, id string) string {
	return fmt.Sprintf(`{"type":"violation-detected","time":"2026-03-02T09:00:00Z","scan_id":%q,"violation_id":%q,"severity":"critical","total_rows_scanned":100}`, scan, id)
}

// review is of the violation a of the scan s.
func review(status, at string) string {
	return fmt.Sprintf(`{"type":"review-status-changed","time":%q,"scan_id":"s","violation_id":"a","status":%q}`, at, status)
}
