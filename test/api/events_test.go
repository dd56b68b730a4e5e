package api

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	cloudevents "github.com/cloudevents/sdk-go/v2"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const structuredType = "application/cloudevents+json"

func envelope(data string) string {
	return `{"specversion": "1.0", "id": "1", "source": "test", "type": "violation-detected", "data": ` + data + `}`
}

func (c *client) inBinaryMode(eventType string) *client {
	return c.with("ce-specversion", "1.0", "ce-id", "1", "ce-source", "test", "ce-type", eventType)
}

func TestEventsAreTakenInEveryMode(t *testing.T) {
	c := commonClient(t)
	data := func(id string) string {
		return `{"scan_id": "modes", "violation_id": "` + id + `", "severity": "high"}`
	}
	const one = `{"accepted": 1}`
	c.inBinaryMode(`"com.acme%2Eviolation-detected.v1"`).with("ce-time", "2026-03-02T09%3A30%3A00+01:00", "ce-note", "100%").post("/v1/events", data("binary")).expect(202, one)
	c.with("Content-Type", "Application/CloudEvents+JSON; charset=utf-8").post("/v1/events", envelope(data("structured"))).expect(202, one)
	c.post("/v1/events", `{"type": "violation-detected", `+data("flat")[1:]).expect(202, one)
	// Of two events with no time, the later in the batch wins.
	c.send(detection("modes", "batch", "medium", nil), detection("modes", "batch", "critical", nil))
	c.send()

	sdk, err := cloudevents.NewClientHTTP(cloudevents.WithTarget(c.service.URL + "/v1/events"))
	must.Succeed(t, err)
	for id, mode := range map[string]func(context.Context) context.Context{"sdk-binary": cloudevents.WithEncodingBinary, "sdk-structured": cloudevents.WithEncodingStructured} {
		event := cloudevents.NewEvent()
		event.SetType("violation-detected")
		event.SetSource("test")
		must.Succeed(t, event.SetData(cloudevents.ApplicationJSON, detection("modes", id, "high", nil)))
		if result := sdk.Send(mode(t.Context()), event); !cloudevents.IsACK(result) {
			t.Fatalf("%s: %v", id, result)
		}
	}
	c.await("/v1/scans/modes/violations", `{"items": [{"violation_id": "batch", "severity": "critical"},
		{"violation_id": "binary", "detection": {"time": "2026-03-02T08:30:00Z"}}, {"violation_id": "flat"},
		{"violation_id": "sdk-binary"}, {"violation_id": "sdk-structured"}, {"violation_id": "structured"}]}`)
}

func TestAPlainArrayIsABatch(t *testing.T) {
	c := commonClient(t)
	flat := func(id, more string) string {
		return `{"type": "violation-detected", "scan_id": "array", "severity": "high", "violation_id": "` + id + `"` + more + `}`
	}
	c.post("/v1/events", "["+flat("refused", "")+`, {"type": "scan-updated", "scanId": "array"}]`).
		expect(400, `{"index": 1, "field": "scan_id", "detail": "event 1: scan_id: is missing (is \"scanId\" meant to be scan_id?)"}`)
	c.inBinaryMode("violation-detected").post("/v1/events", "["+flat("refused", "")+"]").expect(400, `{"field": "body"}`)
	c.post("/v1/events", "[]").expect(202, `{"accepted": 0}`)
	padding := `, "padding": "` + strings.Repeat("x", 600_000) + `"`
	c.post("/v1/events", flat("refused", padding+padding)).expect(413, `{"code": "too_large"}`)
	events := []string{flat("a", padding), flat("b", padding), flat("c", `, "total_rows": 9`), flat("c", `, "total_rows": 9`), envelope(flat("d", ""))}
	c.post("/v1/events", "\n["+strings.Join(events, ",")+"]").expect(202, `{"accepted": 5,
		"warnings": ["total_rows_scanned: is absent, and \"total_rows\" is ignored: rename it if it means the same"]}`)
	c.await("/v1/scans/array/score", `{"compliance_score": null, "violation_summary": {"high": 4}}`)
}

func TestBadEventNamesItsFieldAndRefusesItsBatch(t *testing.T) {
	c := commonClient(t)
	good, bad := `{"scan_id": "refused", "violation_id": 1, "severity": "high"}`, `{"scan_id": "refused", "violation_id": 2}`
	structured, batch, binary := c.with("Content-Type", structuredType), c.with("Content-Type", batchType), c.inBinaryMode("violation-detected")
	for _, attempt := range []struct {
		*client
		body, want string
	}{
		{structured, envelope(bad), `"field": "severity", "detail": "severity: is missing", "title": "Bad Request", "status": 400`},
		{structured, good, `"field": "specversion"`},
		{structured, `{"specversion": `, `"field": "body"`},
		{structured, ``, `"field": "body"`},
		{binary, bad, `"field": "severity"`},
		{binary.with("ce-source", ""), good, `"field": "ce-source"`},
		{binary.with("ce-type", "score-updated"), good, `"field": "type"`},
		{binary.with("ce-time", "2999-01-01T00:00:00Z"), good, `"field": "time"`},
		{binary, strings.Replace(good, "refused", strings.Repeat("x", 257), 1), `"field": "scan_id"`},
		{c, good, `"field": "type"`},
		{batch, "[" + envelope(good) + "," + envelope(bad) + "]", `"field": "severity", "index": 1`},
		{batch, "[null]", `"field": "body", "index": 0`},
		{batch, envelope(good), `"field": "body"`},
		{batch, "null", `"field": "body"`},
		{batch, "[" + envelope(good), `"field": "body"`},
	} {
		attempt.post("/v1/events", attempt.body).expect(400, `{"code": "invalid_event", `+attempt.want+`}`)
	}
	for _, header := range [][]string{{"Content-Type", "application/x-www-form-urlencoded"}, {"Content-Type", "text/plain"}, {"Content-Encoding", "gzip"}} {
		binary.with(header...).post("/v1/events", good).expect(415, `{"code": "unsupported_media_type"}`)
	}
	// This follows the refused events in their partition, so it would find them applied.
	c.send(detection("refused", "last", "high", nil))
	c.await("/v1/scans/refused/violations", `{"items": [{"violation_id": "last"}]}`)
}

func TestSizeLimits(t *testing.T) {
	c := commonClient(t)
	padded := func(size int) string {
		return `{"scan_id": "large", "violation_id": 1, "severity": "high", "padding": "` + strings.Repeat("x", size) + `"}`
	}
	const tooLarge = `{"code": "too_large"}`
	batch, binary := c.with("Content-Type", batchType), c.inBinaryMode("violation-detected")
	binary.post("/v1/events", padded(1<<20)).expect(413, tooLarge)
	binary.post("/v1/events", padded(1<<20-len(padded(0)))).expect(413, tooLarge) // Only its envelope is over.
	unsized := io.MultiReader(strings.NewReader(padded(1 << 20)))
	c.do(binary.request(http.MethodPost, "/v1/events", unsized), "").expect(413, tooLarge)
	batch.post("/v1/events", "["+envelope(padded(1<<20))+"]").expect(413, `{"index": 0}`)
	batch.post("/v1/events", "[1"+strings.Repeat(",1", 10_000)+"]").expect(413, tooLarge)
	batch.with("Expect", "100-continue").post("/v1/events", "["+strings.Repeat(" ", 4<<20)+"]").expect(413, tooLarge)
	c.post("/v1/what-if/change", padded(1<<20)).expect(413, tooLarge)

	nearly := envelope(padded(1_000_000))
	batch.post("/v1/events", "["+nearly+","+nearly+"]").expect(202, `{"accepted": 2}`)
	c.await("/v1/scans/large/score", `{"violation_summary": {"high": 1}}`)
}

func TestNothingIsAcceptedWithoutKafka(t *testing.T) {
	t.Parallel()
	d := newDeployment()
	var err error
	d.kafka, err = rig.StartFakeKafka()
	must.Succeed(t, err)
	c := d.start(t)
	c.addScan("s")
	d.kafka.Close()
	c.post("/v1/events", marshal(rows("s", 1))).expect(503, `{"code": "unavailable"}`)
	c.await("/v1/status", `{"state": "unavailable", "lag": null}`)
	c.get("/readyz").expect(503, `{}`)
	c.get("/v1/scans/s/score").expect(200, `{"compliance_score": 85}`)
}
