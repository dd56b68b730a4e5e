//go:build real

package connections_test

import (
	"strings"
	"testing"
	"time"

	client "github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
)

// undisturbed keeps a service scoring for a while, in which it must neither rebalance nor start its loop again.
func (d *deployment) undisturbed(while time.Duration) {
	d.t.Helper()
	assignments := func() int { return strings.Count(d.Logs(), "partitions assigned") }
	before, logged := assignments(), len(d.Logs())
	for end := time.Now().Add(while); time.Now().Before(end); time.Sleep(time.Second) {
		d.score()
	}
	if since := d.Logs()[logged:]; assignments() != before || strings.Contains(since, "trying again") {
		d.t.Errorf("the service was disturbed:\n%s", since)
	}
}

func TestTheEndOfASASLSessionCausesNoRebalance(t *testing.T) {
	t.Parallel()
	d := start(t, sasl("scram-sha-512").with("--brokers", kafka.Nodes[0].Secure.SASL, "--kafka-password", kafkaPassword))
	d.undisturbed(3 * saslSession)
	d.stop()
}

// Layout tries only once, so it would show a connection that the broker has closed.
func TestAConnectionIsReplacedBeforeItsSessionEnds(t *testing.T) {
	t.Parallel()
	c, err := client.Connect(t.Context(), client.Config{
		Brokers: []string{kafka.Nodes[0].Secure.SASL}, SASL: "plain", User: user, Password: kafkaPassword, ConnectTimeout: patience,
	})
	must.Succeed(t, err)
	defer c.Close()
	for range 4 {
		time.Sleep(saslSession * 3 / 5)
		_, err := c.Layout(t.Context(), nil)
		must.Succeed(t, err)
	}
}

func kafkaProxy(t *testing.T) *proxy.Proxy {
	front, err := proxy.Kafka(kafka.Brokers())
	must.Succeed(t, err)
	t.Cleanup(front.Close)
	return front
}

func TestAnOutageNamesOnlyRealBrokers(t *testing.T) {
	t.Parallel()
	front := kafkaProxy(t)
	d := start(t, settings{"--brokers", front.Addrs[0], "--log-level=debug"})
	front.Cut()
	d.await("/readyz", front.Addrs[0])
	must.Succeed(t, d.Await(patience, func() error { return holds(d.Logs(), "join the consumer group: ") }))
	front.Heal()
	d.score()
	if d.stop(); strings.Contains(d.Logs(), ".invalid") {
		t.Error("the log names a broker that does not exist")
	}
}
