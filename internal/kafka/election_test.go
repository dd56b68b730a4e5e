package kafka

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// threeBrokers gives a client with no patience, so that only the wait for a leader can hide an error.
func threeBrokers(t *testing.T) (*kfake.Cluster, *Client, *Layout) {
	t.Parallel()
	cluster, err := rig.StartFakeKafka(kfake.NumBrokers(3), kfake.SeedTopics(4, "t"))
	must.Succeed(t, err)
	t.Cleanup(cluster.Close)
	client, err := Connect(t.Context(), Config{Brokers: cluster.Brokers, Topics: []string{"t", t.Name()}, ConnectTimeout: time.Minute})
	must.Succeed(t, err)
	t.Cleanup(client.Close)
	layout, err := client.Layout(t.Context(), []string{"t"})
	must.Succeed(t, err)
	return cluster.Fake, client, layout
}

func TestFollowYieldsEachRecordOnceWhileLeadersChange(t *testing.T) {
	const rounds, perRound = 12, 40
	cluster, client, layout := threeBrokers(t)
	next, writer := offsets.Map{}.Only(layout.Partitions("t")), client.Writer(layout)
	chunks, ended := make(chan Chunk, rounds*perRound), make(chan error, 1)
	from := next.Only(next.Partitions())
	go func() {
		ended <- client.Follow(t.Context(), from, func(some []Chunk) error {
			for _, chunk := range some {
				chunks <- chunk
			}
			return nil
		})
	}()
	for round := range rounds {
		for _, p := range layout.Partitions("t") {
			must.Succeed(t, cluster.MoveTopicPartition("t", p.Index, (p.Index+int32(round))%3))
		}
		messages := make([]Message, perRound)
		for i := range messages {
			messages[i] = Message{Topic: "t", Key: fmt.Append(nil, i)}
		}
		must.Succeed(t, writer.Write(t.Context(), messages))
		for got := 0; got < perRound; {
			select {
			case chunk := <-chunks:
				if first := chunk.Records[0].Offset; first != next[chunk.Partition] {
					t.Fatalf("%s goes on at %d, want %d", chunk.Partition, first, next[chunk.Partition])
				}
				next[chunk.Partition], got = chunk.Next, got+len(chunk.Records)
			case err := <-ended:
				t.Fatalf("round %d: %v", round, err)
			}
		}
	}
}

func TestFollowEndsAtTheCallersErrorAndInAnOutage(t *testing.T) {
	cluster, client, layout := threeBrokers(t)
	must.Succeed(t, client.Writer(layout).Write(t.Context(), []Message{{Topic: "t", Key: []byte("k")}}))
	from := offsets.Map{}.Only(layout.Partitions("t"))
	// This error would be waited out if it were a broker's.
	if err := client.Follow(t.Context(), from, func([]Chunk) error { return context.DeadlineExceeded }); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v", err)
	}
	err := client.Follow(t.Context(), from, func([]Chunk) error {
		cluster.Close()
		return nil
	})
	if !errors.As(err, new(brokerError)) {
		t.Fatalf("got %v", err)
	}
}

func TestAGenerationOutlastsItsCoordinatorsConnections(t *testing.T) {
	cluster, client, layout := threeBrokers(t)
	partitions := layout.Partitions("t")
	group, err := client.Join("g", partitions, 6*time.Second)
	must.Succeed(t, err)
	defer group.Leave()
	must.Succeed(t, group.Serve(t.Context(), func(ctx context.Context, g *Generation) error {
		for _, key := range []kmsg.Key{kmsg.Heartbeat, kmsg.OffsetCommit} {
			cluster.ControlKey(key.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) { return nil, errors.New("hang up"), true })
		}
		cluster.RehashCoordinators()
		beats := make(chan struct{}, 100)
		cluster.ControlKey(kmsg.Heartbeat.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
			beats <- struct{}{}
			return nil, nil, false
		})
		for range 4 {
			select {
			case <-beats:
			case <-ctx.Done():
				return errors.New("the generation has ended")
			}
		}
		return g.Commit(ctx, Commits{Scored: offsets.Map{partitions[0]: 1}, DeadLettered: offsets.Map{partitions[0]: 1}})
	}))
}
