//go:build real

package connections_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// Event Hubs closes the connection, with no error code, on a request over this size.
const eventHubsCap = 1_046_528

func TestACapOnTheWholeRequest(t *testing.T) {
	t.Parallel()
	var refused atomic.Int32
	front := kafkaProxy(t)
	front.Imitate(func(request proxy.Request, exchange func() ([]byte, error)) ([]byte, error) {
		if len(request.Bytes) > eventHubsCap {
			refused.Add(1)
			return nil, errors.New("too large")
		}
		return exchange()
	})
	d := start(t, settings{"SCORESTREAM_BROKERS=" + front.Addrs[0]})
	event := func(scan, violation, padding int) string {
		return fmt.Sprintf(`{"type":"violation-detected","scan_id":"s%d","violation_id":"v%d","severity":"low","note":"%s"}`+"\n", scan, violation, strings.Repeat("x", padding))
	}

	var events strings.Builder
	for i := range 2000 {
		events.WriteString(event(i%10, i, 3000))
	}
	if result := d.run(events.String(), "send", "-"); result.Status != 0 || refused.Load() > 0 {
		t.Fatalf("%d requests were too large: %s", refused.Load(), result)
	}
	d.await("/v1/scans/s9", `"low":200`)

	// The record fits a request, and its dead letter does not.
	bad := &kgo.Record{Topic: d.work.Topic(workload.Violations), Value: []byte(strings.Repeat("x", eventHubsCap-200))}
	must.Succeed(t, newClient(t, kgo.ProducerBatchMaxBytes(2<<20)).ProduceSync(t.Context(), bad).FirstErr())
	must.Succeed(t, d.Await(patience, func() error {
		letters, err := workload.ReadTopic(t.Context(), kafka.DirectBrokers(), d.work.Topic(workload.DeadLetters))
		return errors.Join(err, unless(len(letters) == 1 && len(letters[0].Value) < len(bad.Value), "there are %d dead letters, and one that is cut is due", len(letters)))
	}))

	response, err := http.Post(d.URL+"/v1/events", "application/json", strings.NewReader(event(0, 0, eventHubsCap)))
	must.Succeed(t, err)
	defer func() { _ = response.Body.Close() }()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusRequestEntityTooLarge || !strings.Contains(string(body), "closes the connection") {
		t.Errorf("an event that no request can carry gets %s: %s", response.Status, body)
	}
	d.stop()
}
