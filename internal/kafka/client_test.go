package kafka

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

var brokers []string

func TestMain(m *testing.M) {
	broker, err := rig.StartKafka()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	brokers = broker.Brokers
	status := m.Run()
	broker.Close()
	os.Exit(status)
}

// newTopic creates a topic that is named for the test.
func newTopic(t *testing.T, partitions int, settings map[string]string) (*Client, *Layout) {
	t.Parallel()
	client, err := Connect(t.Context(), Config{Brokers: brokers, Topics: []string{t.Name()}, Patience: 30 * time.Second})
	must.Succeed(t, err)
	t.Cleanup(client.Close)
	layout, err := client.Layout(t.Context(), []string{t.Name()})
	if must.Succeed(t, err); !slices.Equal(layout.Missing, []string{t.Name()}) {
		t.Fatalf("missing: %q", layout.Missing)
	}
	for range 2 { // That it exists is no error.
		must.Succeed(t, client.CreateTopics(t.Context(), []TopicSpec{{Name: t.Name(), Partitions: partitions, ReplicationFactor: -1, Settings: settings}}))
	}
	must.Succeed(t, rig.Eventually(time.Minute, func() error {
		if layout, err = client.Layout(t.Context(), []string{t.Name()}); err == nil && len(layout.Missing) > 0 {
			err = errors.New("still missing")
		}
		return err
	}))
	return client, layout
}

func readAll(t *testing.T, client *Client, layout *Layout) map[int32][]Record {
	starts, ends, err := client.Bounds(t.Context(), layout.Partitions(t.Name()))
	must.Succeed(t, err)
	records := map[int32][]Record{}
	must.Succeed(t, client.Read(t.Context(), starts, ends, func(chunks []Chunk) error {
		for _, chunk := range chunks {
			records[chunk.Index] = append(records[chunk.Index], chunk.Records...)
		}
		return nil
	}))
	return records
}

func TestKeysKeepTheirOrderAndJavasPartitionAcrossManyBatches(t *testing.T) {
	client, layout := newTopic(t, 5, nil)
	messages := make([]Message, 3000)
	for i := range messages {
		messages[i] = Message{Topic: t.Name(), Key: fmt.Append(nil, "scan/", i%17), Value: fmt.Appendf(nil, "%05d%4000s", i, "")}
	}
	must.Succeed(t, client.Writer(layout).Write(t.Context(), messages))
	java, total := kgo.StickyKeyPartitioner(nil).ForTopic(t.Name()), 0
	for partition, records := range readAll(t, client, layout) {
		total += len(records)
		if !slices.IsSortedFunc(records, func(a, b Record) int { return bytes.Compare(a.Value, b.Value) }) {
			t.Errorf("partition %d is out of order", partition)
		}
		for _, r := range records {
			if want := java.Partition(&kgo.Record{Key: r.Key}, 5); int(partition) != want {
				t.Fatalf("%s is in partition %d, want %d", r.Key, partition, want)
			}
		}
	}
	if total != len(messages) {
		t.Errorf("read %d of %d", total, len(messages))
	}
}

func TestMessageTooLargeForItsTopicShrinksOrFailsAlone(t *testing.T) {
	client, layout := newTopic(t, 1, map[string]string{"max.message.bytes": "5000"})
	small := Message{Topic: t.Name(), Value: make([]byte, 3000)}
	large := Message{Topic: t.Name(), Value: make([]byte, 16_000)}
	must.Succeed(t, client.Writer(layout).Write(t.Context(), []Message{small}))
	client.config.Patience = 0
	if err := client.Writer(layout).Write(t.Context(), []Message{large}); !errors.Is(err, ErrTooLarge) {
		t.Fatalf("got %v", err)
	}
	large.Shrink = func(m *Message) bool {
		m.Value = m.Value[:len(m.Value)/2]
		return true
	}
	must.Succeed(t, client.Writer(layout).Write(t.Context(), []Message{small, large, small}))
	var sizes []int
	for _, r := range readAll(t, client, layout)[0] {
		sizes = append(sizes, len(r.Value))
	}
	if !slices.Equal(sizes, []int{3000, 3000, 4000, 3000}) {
		t.Fatalf("sizes %v", sizes)
	}
}

func TestATopicIsCreatedWithoutTuningThatTheClusterRefuses(t *testing.T) {
	cluster, client, _ := threeBrokers(t)
	cluster.ControlKey(kmsg.CreateTopics.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		topic, refusal := r.(*kmsg.CreateTopicsRequest).Topics[0], r.ResponseKind().(*kmsg.CreateTopicsResponse)
		refusal.Topics = []kmsg.CreateTopicsResponseTopic{{Topic: topic.Topic, ErrorCode: kerr.PolicyViolation.Code}}
		return refusal, nil, slices.ContainsFunc(topic.Configs, func(c kmsg.CreateTopicsRequestTopicConfig) bool { return c.Name == "segment.ms" })
	})
	compacted, forbidden := map[string]string{"cleanup.policy": "compact"}, map[string]string{"segment.ms": "600000"}
	must.Succeed(t, client.CreateTopics(t.Context(), []TopicSpec{{Name: t.Name(), Partitions: 1, ReplicationFactor: -1, Settings: compacted, Tuning: forbidden}}))
	if cleanups, err := client.Cleanups(t.Context(), []string{t.Name()}); err != nil || !cleanups[t.Name()].Compacts {
		t.Errorf("got %v, %v", cleanups, err)
	}
	err := client.CreateTopics(t.Context(), []TopicSpec{{Name: "needy", Partitions: 1, ReplicationFactor: -1, Settings: forbidden, Tuning: compacted}})
	if !errors.Is(err, kafkago.PolicyViolation) {
		t.Errorf("a setting that is needed was refused, and the error is %v", err)
	}
}

func TestCommitRemembersHowFarTheServiceHadCome(t *testing.T) {
	client, layout := newTopic(t, 2, nil)
	partitions := layout.Partitions(t.Name())
	group, err := client.Join(t.Name(), slices.Clone(partitions), 6*time.Second)
	must.Succeed(t, err)
	defer group.Leave()
	// The first partition was rewound, and the second is held at a dead letter.
	at := func(first, second int64) offsets.Map { return offsets.Map{partitions[0]: first, partitions[1]: second} }
	want := Commits{Offsets: at(3, 2), Scored: at(3, 5), DeadLettered: at(8, 2), Reached: at(8, 5), Refusal: `write to "é": no`}
	want.Paused = map[offsets.Partition]string{partitions[1]: `schema "é" is not to be had`}
	must.Succeed(t, rig.Eventually(time.Minute, func() error {
		return group.Serve(t.Context(), func(ctx context.Context, g *Generation) error { return g.Commit(ctx, want) })
	}))
	if got, err := client.Committed(t.Context(), t.Name(), partitions); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, %v", got, err)
	}
	partitions[0].TopicID[0]++
	partitions[1].TopicID[0]++
	if got, err := client.Committed(t.Context(), t.Name(), partitions); err != nil || len(got.Offsets) > 0 {
		t.Fatalf("a topic created again inherits %v, %v", got, err)
	}
}

func TestOneMemberGetsTheSameNumberOfEveryTopic(t *testing.T) {
	var partitions []offsets.Partition
	for topic, count := range map[string]int32{"a": 3, "b": 4, "new": 1} {
		for index := range count {
			partitions = append(partitions, offsets.Partition{Topic: topic, Index: index})
		}
	}
	members := []kafkago.GroupMember{{ID: "y", Topics: []string{"a", "b", "new"}}, {ID: "x", Topics: []string{"a", "b"}}}
	want := kafkago.GroupMemberAssignments{"x": {"a": {0, 2}, "b": {0, 2}}, "y": {"a": {1}, "b": {1, 3}, "new": {0}}}
	if got := (alignedBalancer{partitions}).AssignGroups(members, nil); !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v", got)
	}
}
