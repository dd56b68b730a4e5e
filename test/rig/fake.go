package rig

import (
	"fmt"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kfake"
)

// minSessionTimeout lets tests see a dead member's partitions move without a long wait.
const minSessionTimeout = 500 * time.Millisecond

// StartFakeKafka starts kfake whatever the build tags, for tests that need its hooks.
func StartFakeKafka(opts ...kfake.Opt) (*Kafka, error) {
	defaults := []kfake.Opt{kfake.NumBrokers(1), kfake.GroupMinSessionTimeout(minSessionTimeout)}
	cluster, err := kfake.NewCluster(append(defaults, opts...)...)
	if err != nil {
		return nil, fmt.Errorf("start kfake: %w", err)
	}
	return &Kafka{Brokers: cluster.ListenAddrs(), Fake: cluster, Close: cluster.Close, Logs: noLogs}, nil
}

// StartFakeRedis starts miniredis whatever the build tags.
func StartFakeRedis() (*Redis, error) {
	server, err := miniredis.Run()
	if err != nil {
		return nil, fmt.Errorf("start miniredis: %w", err)
	}
	return &Redis{Addr: server.Addr(), Fake: server, Close: server.Close, Logs: noLogs}, nil
}

func noLogs() string { return "" }
