//go:build real

// Package interop_test runs the example clients, on their own Kafka and CloudEvents libraries, against the binary.
package interop_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

const patience = time.Minute

var (
	kafka  *rig.ApacheKafka
	redis  *rig.RedisServer
	binary rig.Binary
)

func TestMain(m *testing.M) {
	var stack *rig.Stack
	err := errors.Join(installJava(), installPython())
	if err == nil {
		stack, err = rig.StartStack(rig.KafkaOptions{})
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer stack.Close()
	kafka, redis, binary = stack.Kafka, stack.Redis, stack.Binary
	m.Run()
}

// deployment is a running service, as its clients see it.
type deployment struct {
	brokers   []string
	namespace string
}

var deployments atomic.Int32

// deploy starts the service in a namespace of its own.
func deploy(t *testing.T, flags ...string) deployment {
	t.Helper()
	d := deployment{kafka.Brokers(), fmt.Sprint("interop", deployments.Add(1))}
	start(t, append([]string{
		"run", "--brokers", strings.Join(d.brokers, ","), "--redis", redis.URL(), "--namespace", d.namespace,
	}, flags...)...)
	return d
}

func start(t *testing.T, args ...string) {
	t.Helper()
	rules, err := workload.FirstRules.Write(t.TempDir())
	must.Succeed(t, err)
	service, err := binary.With("SCORESTREAM_RULES=" + rules).Start(args...)
	must.Succeed(t, err)
	t.Cleanup(service.Kill)
	rig.LogOnFailure(t, "the service", service.Logs)
}

func (d deployment) topic(name string) string { return d.namespace + "." + name }

// awaitLag waits until all that was sent has been published.
func (d deployment) awaitLag(t *testing.T, topics ...string) {
	t.Helper()
	client, err := workload.NewClient(d.brokers)
	must.Succeed(t, err)
	defer client.Close()
	must.Succeed(t, rig.Eventually(patience, func() error {
		lag, err := workload.Lag(t.Context(), client, d.topic("scorestream"), topics...)
		if lag > 0 {
			return fmt.Errorf("the lag is %d", lag)
		}
		return err
	}))
}

// read returns a topic's records, of which there must be some.
func (d deployment) read(t *testing.T, name string) []*kgo.Record {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	records, err := workload.ReadTopic(ctx, d.brokers, d.topic(name))
	must.Succeed(t, err)
	if len(records) == 0 {
		t.Fatalf("%s is empty", d.topic(name))
	}
	return records
}
