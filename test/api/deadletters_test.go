package api

import (
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestDeadLettersAreListedAndMarkedButNoneUnseen(t *testing.T) {
	t.Parallel()
	d := newDeployment()
	c := d.start(t)
	producer, err := kgo.NewClient(kgo.SeedBrokers(broker.Brokers...))
	must.Succeed(t, err)
	defer producer.Close()
	reject := func(total int, values ...string) {
		for _, value := range values {
			must.Succeed(t, producer.ProduceSync(t.Context(), &kgo.Record{Topic: d.namespace + ".scan-updated", Value: []byte(value)}).FirstErr())
		}
		c.await("/v1/status", fmt.Sprintf(`{"dead_letters": %d}`, total))
	}
	c.get("/v1/dead-letters").expect(200, `{"items": [], "total": 0, "truncated": false, "next_cursor": null}`)
	const noRows = `{"scan_id": "s"}`
	reject(6, noRows, "junk", noRows, `{"total_rows_scanned": 1}`, "junk", noRows)
	expectValues(t, c.pages("/v1/dead-letters?limit=1", "count"), 3.0, 2.0, 1.0)
	list := c.get("/v1/dead-letters").expect(200, `{"total": 6}`).json()
	largest := marshal(object{"as_of": list["as_of"], "group": list["items"].([]any)[0].(object)["id"]})

	reject(7, noRows)
	c.post("/v1/dead-letters/handled", largest).expect(200, `{"handled": 3}`)
	c.post("/v1/dead-letters/handled", largest).expect(200, `{"handled": 0}`)
	c.await("/v1/status", `{"dead_letters": 4}`)
	c.post("/v1/dead-letters/handled", marshal(object{"as_of": list["as_of"]})).expect(200, `{"handled": 3}`)
	list = c.get("/v1/dead-letters").expect(200, `{"total": 1, "items": [{"samples": [{"value": "{\"scan_id\": \"s\"}"}]}]}`).json()
	for body, field := range map[string]string{`{}`: "as_of", `{"as_of": "00.1"}`: "as_of", `{"as_of": "x", "group": ""}`: "group"} {
		c.post("/v1/dead-letters/handled", body).expect(400, marshal(object{"field": field}))
	}
	c.post("/v1/dead-letters/handled", marshal(object{"as_of": list["as_of"]})).expect(200, `{"handled": 1}`)
	c.await("/v1/status", `{"dead_letters": 0}`)
}
