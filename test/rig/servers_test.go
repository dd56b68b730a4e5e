//go:build real

package rig_test

import (
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestKafkaKeepsItsLogAcrossAKill(t *testing.T) {
	kafka, err := rig.StartApacheKafka(rig.KafkaOptions{})
	must.Succeed(t, err)
	t.Cleanup(kafka.Close)
	rig.LogOnFailure(t, "Kafka", kafka.Logs)
	createAndProduce(t, kafka.Brokers(), "survivor")
	must.Succeed(t, kafka.Nodes[0].Restart())
	consumeInGroup(t, kafka.Brokers(), "survivor")
	groups, err := kafka.ConsumerGroups("--list")
	must.Succeed(t, err)
	if !strings.Contains(groups, "survivor") {
		t.Errorf("kafka-consumer-groups lists %q", groups)
	}
}

func TestRedisForgetsOnRequest(t *testing.T) {
	server, err := rig.StartRedisServer(rig.RedisOptions{})
	must.Succeed(t, err)
	defer server.Close()
	must.Succeed(t, server.Client.Set(t.Context(), "key", "old", 0).Err())
	snapshot, err := server.Snapshot()
	must.Succeed(t, err)
	must.Succeed(t, server.Client.Set(t.Context(), "key", "new", 0).Err())

	must.Succeed(t, server.Restore(snapshot))
	if got := server.Client.Get(t.Context(), "key").Val(); got != "old" {
		t.Errorf("restored %q, want old", got)
	}
	must.Succeed(t, server.RestartEmpty())
	if keys, err := server.Client.DBSize(t.Context()).Result(); err != nil || keys != 0 {
		t.Errorf("an empty restart left %d keys, error %v", keys, err)
	}
}

func TestSentinelPromotesTheReplica(t *testing.T) {
	sentinel, err := rig.StartRedisSentinel(rig.RedisOptions{})
	must.Succeed(t, err)
	defer sentinel.Close()
	sentinel.Master.Kill()
	must.Succeed(t, sentinel.AwaitMaster(sentinel.Replica))
	must.Succeed(t, sentinel.Replica.Client.Set(t.Context(), "key", "value", 0).Err())
}

func TestClusterNodeKeepsItsSlotsAcrossARestart(t *testing.T) {
	cluster, err := rig.StartRedisCluster(rig.RedisOptions{})
	must.Succeed(t, err)
	defer cluster.Close()
	must.Succeed(t, cluster.Nodes[0].RestartEmpty())
	must.Succeed(t, cluster.AwaitHealthy())
	const keyInFirstThird = "b" // slot 3300
	must.Succeed(t, cluster.Nodes[0].Client.Set(t.Context(), keyInFirstThird, "value", 0).Err())
}
