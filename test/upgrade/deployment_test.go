package upgrade

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

var deployments atomic.Int32

// deployment is a namespace on the shared broker with a Redis of its own, and both binaries pointed at it.
type deployment struct {
	t            *testing.T
	group        string
	topics       topics.Names
	old, present rig.Binary
	redis        *redis.Client
	kafka        *kgo.Client
}

func newDeployment(t *testing.T) *deployment {
	t.Parallel()
	server, err := rig.StartRedis()
	must.Succeed(t, err)
	t.Cleanup(server.Close)
	namespace := fmt.Sprint("upgrade", deployments.Add(1))
	env := []string{
		"SCORESTREAM_BROKERS=" + strings.Join(broker.Brokers, ","), "SCORESTREAM_REDIS=" + server.URL(),
		"SCORESTREAM_NAMESPACE=" + namespace, "SCORESTREAM_PARTITIONS=2", "SCORESTREAM_SESSION_TIMEOUT=2s",
	}
	d := &deployment{
		t: t, group: topics.Qualify(namespace, "scorestream"), topics: topics.Default(namespace), old: release.With(env...), present: binary.With(env...),
		redis: redis.NewClient(&redis.Options{Addr: server.Addr, ReadTimeout: time.Minute}),
	}
	t.Cleanup(func() { _ = d.redis.Close() })
	d.kafka = d.client()
	return d
}

func (d *deployment) client(opts ...kgo.Opt) *kgo.Client {
	client, err := kgo.NewClient(append(opts, kgo.SeedBrokers(broker.Brokers...), kgo.MetadataMinAge(50*time.Millisecond))...)
	must.Succeed(d.t, err)
	d.t.Cleanup(client.Close)
	return client
}

// produce writes lines of plain JSON to one partition, as they are: the release's send would refuse some.
func (d *deployment) produce(topic, lines string) {
	var records []*kgo.Record
	for line := range strings.Lines(lines) {
		records = append(records, &kgo.Record{Topic: topic, Key: []byte("key"), Value: []byte(line)})
	}
	must.Succeed(d.t, d.kafka.ProduceSync(d.t.Context(), records...).FirstErr())
}

func (d *deployment) ends(topics ...string) kadm.Offsets {
	ends, err := kadm.NewClient(d.kafka).ListEndOffsets(d.t.Context(), topics...)
	must.Succeed(d.t, err)
	must.Succeed(d.t, ends.Error())
	return ends.Offsets()
}

// expireInput deletes every input record, as retention would.
func (d *deployment) expireInput() {
	deleted, err := kadm.NewClient(d.kafka).DeleteRecords(d.t.Context(), d.ends(d.topics.Inputs()...))
	must.Succeed(d.t, err)
	must.Succeed(d.t, deleted.Error())
}

// awaitApplied waits until every shard of the release has reached the ends of the input, and returns the depth of its outbox.
func (d *deployment) awaitApplied() int64 {
	var status struct {
		Outbox     int64
		Partitions []struct{ End, Applied int64 }
	}
	must.Succeed(d.t, rig.Eventually(time.Minute, func() error {
		out, err := rig.Output(d.old.Command("status", "--json"), time.Minute)
		if err == nil {
			err = json.Unmarshal([]byte(out), &status)
		}
		for _, p := range status.Partitions {
			if p.Applied < p.End {
				return fmt.Errorf("the release is behind: %s", out)
			}
		}
		return err
	}))
	return status.Outbox
}

// published returns the last score of each key on the score topic. A tombstone's is nil.
func (d *deployment) published() map[string]json.RawMessage {
	left, scores := int64(0), map[string]json.RawMessage{}
	d.ends(d.topics.Scores).Each(func(end kadm.Offset) { left += end.At })
	consumer := d.client(kgo.ConsumeTopics(d.topics.Scores))
	defer consumer.Close()
	for left > 0 {
		fetches := consumer.PollFetches(d.t.Context())
		must.Succeed(d.t, fetches.Err())
		for r := range fetches.RecordsAll() {
			var event struct{ Data json.RawMessage }
			if r.Value != nil {
				must.Succeed(d.t, json.Unmarshal(r.Value, &event))
			}
			scores[string(r.Key)], left = event.Data, left-1
		}
	}
	return scores
}

// prove has verify pass, and returns how many scores it could not prove.
func (d *deployment) prove() (unproved int64) {
	d.t.Helper()
	out, err := rig.Output(d.present.Command("verify", "--json"), 2*time.Minute)
	must.Succeed(d.t, err)
	var result struct{ Unproved int64 }
	must.Succeed(d.t, json.Unmarshal([]byte(out), &result))
	return result.Unproved
}
