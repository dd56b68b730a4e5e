package rig_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func kafkaClient(t *testing.T, brokers []string, opts ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append(opts, kgo.SeedBrokers(brokers...), kgo.MetadataMinAge(100*time.Millisecond))...)
	must.Succeed(t, err)
	t.Cleanup(client.Close)
	return client
}

func createAndProduce(t *testing.T, brokers []string, topic string) {
	t.Helper()
	client := kafkaClient(t, brokers)
	_, err := kadm.NewClient(client).CreateTopic(t.Context(), 1, -1, nil, topic)
	must.Succeed(t, err)
	must.Succeed(t, client.ProduceSync(t.Context(), &kgo.Record{Topic: topic, Value: []byte("kept")}).FirstErr())
}

func consumeInGroup(t *testing.T, brokers []string, topic string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	client := kafkaClient(t, brokers, kgo.ConsumeTopics(topic), kgo.ConsumerGroup(topic))
	fetches := client.PollFetches(ctx)
	must.Succeed(t, fetches.Err())
	if got := string(fetches.Records()[0].Value); got != "kept" {
		t.Fatalf("read %q, want kept", got)
	}
	must.Succeed(t, client.CommitUncommittedOffsets(ctx))
}

func TestKafkaServesAGroup(t *testing.T) {
	kafka, err := rig.StartKafka()
	must.Succeed(t, err)
	t.Cleanup(kafka.Close)
	rig.LogOnFailure(t, "Kafka", kafka.Logs)
	createAndProduce(t, kafka.Brokers, "topic")
	consumeInGroup(t, kafka.Brokers, "topic")
}

func TestRedisAnswersAtItsURL(t *testing.T) {
	server, err := rig.StartRedis()
	must.Succeed(t, err)
	defer server.Close()
	opts, err := redis.ParseURL(server.URL())
	must.Succeed(t, err)
	client := redis.NewClient(opts)
	must.Succeed(t, errors.Join(client.Ping(t.Context()).Err(), client.Close()))
}
