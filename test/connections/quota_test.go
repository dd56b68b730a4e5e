//go:build real

package connections_test

import (
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	client "github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/oauth"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// Kafka measures a rate over 10 s, so 28 s' worth of bytes mutes the connection for about 18 s. That is well past a request's time-out.
func TestAQuotaDelaysWritesAndRepeatsNone(t *testing.T) {
	t.Parallel()
	const bytesPerSecond, topic = 30_000, "throttled"
	name, admin := "throttled", kadm.NewClient(newClient(t))
	altered, err := admin.AlterClientQuotas(t.Context(), []kadm.AlterClientQuotaEntry{{
		Entity: kadm.ClientQuotaEntity{{Type: "user", Name: &name}}, Ops: []kadm.AlterClientQuotaOp{{Key: "producer_byte_rate", Value: bytesPerSecond}},
	}})
	must.Succeed(t, err)
	must.Succeed(t, altered[0].Err)
	_, err = admin.CreateTopic(t.Context(), 1, 1, nil, topic) // A broker that knows of it knows of the quota too.
	must.Succeed(t, err)

	tokenFile := secretFile(t, jwt(name, time.Hour))
	c, err := client.Connect(t.Context(), client.Config{
		Brokers: []string{kafka.Nodes[0].Secure.SASL}, SASL: "oauthbearer", Tokens: &oauth.File{Path: tokenFile}, ConnectTimeout: patience, Patience: patience,
	})
	must.Succeed(t, err)
	defer c.Close()
	var layout *client.Layout
	must.Succeed(t, rig.Eventually(patience, func() error {
		if layout, err = c.Layout(t.Context(), []string{topic}); err == nil {
			err = unless(len(layout.Missing) == 0, "the topic is missing")
		}
		return err
	}))
	write := func(bytes int) {
		must.Succeed(t, c.Writer(layout).Write(t.Context(), []client.Message{{Topic: topic, Value: make([]byte, bytes)}}))
	}
	write(28 * bytesPerSecond)
	_, err = c.Ends(t.Context(), layout.Partitions(topic))
	if must.Succeed(t, err); c.Throttled() == 0 {
		t.Fatal("there is no throttle, or a request of another kind has waited for it")
	}

	d := prepare(t, bearer("--kafka-token-file", tokenFile))
	d.launch()
	must.Succeed(t, d.Await(patience, func() error { return holds(d.Logs(), "Kafka is throttling") }))
	write(1)
	must.Succeed(t, d.AwaitReady())
	records, err := workload.ReadTopic(t.Context(), kafka.DirectBrokers(), topic)
	if must.Succeed(t, err); len(records) != 2 {
		t.Errorf("two writes left %d records", len(records))
	}
	if d.stop(); strings.Contains(d.Logs(), "deadline exceeded") {
		t.Error("a request of the service timed out")
	}
}
