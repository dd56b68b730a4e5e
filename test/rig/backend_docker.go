//go:build docker

package rig

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"

	"github.com/moby/moby/api/types/container"
	"github.com/moby/moby/api/types/network"
	"github.com/testcontainers/testcontainers-go"
	"github.com/testcontainers/testcontainers-go/wait"
)

// Backend names the servers behind StartKafka and StartRedis: embedded, real or docker.
const Backend = "docker"

// StartKafka starts a broker and waits until it answers.
func StartKafka() (*Kafka, error) {
	addr, err := FreeAddr()
	if err != nil {
		return nil, err
	}
	c, err := startContainer("apache/kafka:4.4.0", "9092/tcp", addr, "Kafka Server started", map[string]string{
		"KAFKA_NODE_ID":                                  "1",
		"KAFKA_PROCESS_ROLES":                            "broker,controller",
		"KAFKA_LISTENERS":                                "CLIENT://:9092,INTERNAL://:9093,CONTROLLER://:9094",
		"KAFKA_ADVERTISED_LISTENERS":                     "CLIENT://" + addr + ",INTERNAL://localhost:9093",
		"KAFKA_LISTENER_SECURITY_PROTOCOL_MAP":           "CLIENT:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT",
		"KAFKA_INTER_BROKER_LISTENER_NAME":               "INTERNAL",
		"KAFKA_CONTROLLER_LISTENER_NAMES":                "CONTROLLER",
		"KAFKA_CONTROLLER_QUORUM_VOTERS":                 "1@localhost:9094",
		"KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR":         "1",
		"KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR": "1",
		"KAFKA_TRANSACTION_STATE_LOG_MIN_ISR":            "1",
		"KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS":         "0",
		"KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS":             fmt.Sprint(minSessionTimeout.Milliseconds()),
		"KAFKA_AUTO_CREATE_TOPICS_ENABLE":                "false",
	})
	if err != nil {
		return nil, err
	}
	return &Kafka{Brokers: []string{addr}, Close: c.close, Logs: c.logs}, nil
}

// StartRedis starts a Redis and waits until it answers.
func StartRedis() (*Redis, error) {
	addr, err := FreeAddr()
	if err != nil {
		return nil, err
	}
	c, err := startContainer("redis:7", "6379/tcp", addr, "Ready to accept connections", nil)
	if err != nil {
		return nil, err
	}
	return &Redis{Addr: addr, Close: c.close, Logs: c.logs}, nil
}

type dockerServer struct{ testcontainers.Container }

// startContainer publishes port at addr. The address is chosen first because a broker has to advertise it.
func startContainer(image, port, addr, readyLine string, env map[string]string) (dockerServer, error) {
	host, hostPort, err := net.SplitHostPort(addr)
	if err != nil {
		return dockerServer{}, err
	}
	c, err := testcontainers.Run(context.Background(), image,
		testcontainers.WithEnv(env),
		testcontainers.WithExposedPorts(port),
		testcontainers.WithHostConfigModifier(func(config *container.HostConfig) {
			config.PortBindings = network.PortMap{
				network.MustParsePort(port): {{HostIP: netip.MustParseAddr(host), HostPort: hostPort}},
			}
		}),
		testcontainers.WithWaitStrategy(wait.ForLog(readyLine).WithStartupTimeout(startTimeout)),
	)
	if err != nil {
		_ = testcontainers.TerminateContainer(c)
		return dockerServer{}, fmt.Errorf("start %s: %w", image, err)
	}
	return dockerServer{c}, nil
}

func (s dockerServer) close() { _ = testcontainers.TerminateContainer(s.Container) }

func (s dockerServer) logs() string {
	r, err := s.Logs(context.Background())
	if err != nil {
		return err.Error()
	}
	defer func() { _ = r.Close() }()
	text, _ := io.ReadAll(r)
	return string(text)
}
