// Package rig starts the servers and the binary that tests and benchmarks run against.
//
// StartKafka and StartRedis follow the build tags: embedded servers with none, Apache Kafka and
// redis-server with "real", containers with "docker". StartApacheKafka, StartRedisServer,
// StartRedisSentinel and StartRedisCluster always start the real thing, and can break it on request.
//
// Everything listens on free loopback ports. On Linux every process dies with the one that started it.
package rig

import (
	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kfake"
)

// Kafka is one broker of the back end that the build tags chose. It creates no topic unasked.
type Kafka struct {
	Brokers []string
	// Fake is the embedded cluster, for its control hooks. It is nil on other back ends.
	Fake *kfake.Cluster
	// Close stops the broker and removes its data.
	Close func()
	// Logs returns what the broker printed.
	Logs func() string
}

// Redis is a standalone server of the back end that the build tags chose.
type Redis struct {
	Addr string
	// Fake is the embedded server. It is nil on other back ends.
	Fake *miniredis.Miniredis
	// Close stops the server and removes its data.
	Close func()
	// Logs returns what the server printed.
	Logs func() string
}

// URL returns the value for --redis.
func (r *Redis) URL() string { return "redis://" + r.Addr }
