package consumer

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/test/rig/must"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap/zaptest"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/base/redisaddr"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
	"github.com/scorestream/scorestream/test/rig"
)

// These tests drive the loop one step at a time, on the embedded broker for its hooks.

// world is the servers, and a membership of the group that instances take turns to use.
type world struct {
	t          *testing.T
	broker     *rig.Kafka
	redis      *rig.Redis
	generation *kafka.Generation
	*Topology
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t}
	var err error
	w.broker, err = rig.StartFakeKafka()
	must.Succeed(t, err)
	t.Cleanup(w.broker.Close)
	w.redis, err = rig.StartRedis()
	must.Succeed(t, err)
	t.Cleanup(w.redis.Close)
	w.Topology = w.newTopology()
	group, err := w.Kafka.Join(w.Group, w.Inputs, time.Minute)
	must.Succeed(t, err)
	t.Cleanup(group.Leave)
	joined := make(chan *kafka.Generation)
	go func() {
		defer close(joined)
		_ = group.Serve(t.Context(), func(ctx context.Context, g *kafka.Generation) error {
			joined <- g
			<-ctx.Done()
			return nil
		})
	}()
	if w.generation = <-joined; w.generation == nil {
		t.Fatal("could not join the group")
	}
	return w
}

func (w *world) newTopology() *Topology {
	ctx, names := w.t.Context(), topics.Default("")
	config := Config{
		Log: zaptest.NewLogger(w.t), Metrics: metrics.New(nil), Feed: &feed.Hub{}, Group: "group", CacheBytes: 1 << 20, SnapshotEvery: time.Nanosecond,
		Topics: names, Creation: topics.Creation{Enabled: true, Partitions: 1, ReplicationFactor: 1},
	}
	var err error
	config.Kafka, err = kafka.Connect(ctx, kafka.Config{Brokers: w.broker.Brokers, Topics: names.All()})
	must.Succeed(w.t, err)
	w.t.Cleanup(config.Kafka.Close)
	config.Store, err = state.Open(ctx, redisaddr.Target{Addrs: []string{w.redis.Addr}}, "")
	must.Succeed(w.t, err)
	w.t.Cleanup(config.Store.Close)
	_, err = names.Await(ctx, config.Kafka, names.All(), config.Creation)
	must.Succeed(w.t, err)
	s, err := New(config).Open(ctx)
	must.Succeed(w.t, err)
	return s
}

// instance is a new process that has recovered, and now moves only when it is told to.
type instance struct {
	t *testing.T
	*session
	auditor *auditor
}

func (w *world) start() *instance {
	s := w.newTopology()
	r, err := s.Recover(w.t.Context(), true)
	must.Succeed(w.t, err)
	start, err := r.resume(w.t.Context(), w.generation)
	must.Succeed(w.t, err)
	session := r.newSession(w.generation, start)
	return &instance{t: w.t, session: session, auditor: s.newAuditor(r.Views, session.publisher)}
}

// apply processes up to n records of the violations' topic.
func (i *instance) apply(n int64) error {
	p := i.Inputs[0]
	return i.Kafka.Read(i.t.Context(), i.applied, offsets.Map{p: i.applied[p] + n}, func(chunks []kafka.Chunk) error {
		return i.process(i.t.Context(), decode(i.t.Context(), chunks, i.Topics.Type, i.Schemas.Begin(registry.LogOnly)))
	})
}

func (i *instance) publish() error { return i.publisher.flush(i.t.Context(), state.Result{}) }

func (i *instance) commit() error {
	ctx := i.t.Context()
	if err := i.publish(); err != nil {
		return err
	}
	if err := i.checkpoint(ctx); err != nil {
		return err
	}
	return i.publisher.step(ctx, <-i.publisher.outputs)
}

// settle lets the auditor look twice, and publishes what it marks.
func (i *instance) settle() {
	i.t.Helper()
	i.audit()
	i.audit()
	must.Succeed(i.t, i.commit())
}

func (i *instance) audit() {
	i.t.Helper()
	must.Succeed(i.t, i.CatchUpOnScores(i.t.Context()))
	must.Succeed(i.t, i.auditor.step(i.t.Context()))
}

func (w *world) write(topic, key, value string) {
	must.Succeed(w.t, w.Writer.Write(w.t.Context(), []kafka.Message{{Topic: topic, Key: []byte(key), Value: []byte(value)}}))
}

func (w *world) detect(ids ...string) {
	for _, id := range ids {
		w.write(w.Topics.Violations, "s", fmt.Sprintf(`{"scan_id":"s","violation_id":%q,"severity":"critical","total_rows_scanned":100}`, id))
	}
}

func (w *world) records(topic string) (records []kafka.Record) {
	starts, ends, err := w.Kafka.Bounds(w.t.Context(), w.layout.Partitions(topic))
	must.Succeed(w.t, err)
	must.Succeed(w.t, w.Kafka.Read(w.t.Context(), starts, ends, func(chunks []kafka.Chunk) error {
		for _, chunk := range chunks {
			records = append(records, chunk.Records...)
		}
		return nil
	}))
	return records
}

func (w *world) scores() (scores []schemas.ComplianceScore) {
	for _, r := range w.records(w.Topics.Scores) {
		var event struct{ Data schemas.ComplianceScore }
		must.Succeed(w.t, json.Unmarshal(r.Value, &event))
		scores = append(scores, event.Data)
	}
	return scores
}

// expect checks the scores on the topic, in order, and the committed offset.
func (w *world) expect(scores string, committed int64) {
	w.t.Helper()
	got := []string{}
	for _, score := range w.scores() {
		got = append(got, score.Score.String())
	}
	commits, err := w.Kafka.Committed(w.t.Context(), w.Group, w.Inputs)
	must.Succeed(w.t, err)
	if fmt.Sprint(got) != scores || commits.Offsets[w.Inputs[0]] != committed {
		w.t.Fatalf("published %v and committed %d, want %s and %d", got, commits.Offsets[w.Inputs[0]], scores, committed)
	}
}

// refuseNextWrite makes the broker fail one produce request.
func (w *world) refuseNextWrite() {
	w.broker.Fake.ControlKey(int16(kmsg.Produce), func(req kmsg.Request) (kmsg.Response, error, bool) {
		response := req.ResponseKind().(*kmsg.ProduceResponse)
		response.Topics = []kmsg.ProduceResponseTopic{{
			Topic:      req.(*kmsg.ProduceRequest).Topics[0].Topic,
			Partitions: []kmsg.ProduceResponseTopicPartition{{ErrorCode: kerr.NotEnoughReplicas.Code}},
		}}
		return response, nil, true
	})
}
