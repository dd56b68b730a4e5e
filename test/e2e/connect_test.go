package e2e

import (
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestDebeziumChangesScoreAlikeFromATopicAndFromAFile(t *testing.T) {
	d := deploy(t)
	changes := []string{
		`{"op":"r","after":{"scan_id":"s","violation_id":1,"severity":"critical","total_rows_scanned":100}}`,
		`{"schema":null,"payload":{"op":"c","after":{"scan_id":"s","violation_id":2,"severity":"critical"}}}`,
		`{"op":"u","before":null,"after":{"scan_id":"s","violation_id":2,"severity":"medium"}}`,
		`{"op":"d","before":{"scan_id":"s","violation_id":1,"severity":"medium"},"after":null}`,
		`{"op":"t","source":{"table":"violations"}}`,
	}
	const want = `{"compliance_score":98.5}`
	service := d.start()
	for _, change := range changes {
		d.produce(d.topic(workload.Violations), "s", change)
	}
	d.awaitQuiet()
	d.expectScore(service, "scans/s", want)
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 1", "truncation")
	_, metrics, err := service.Get("/metrics")
	must.Succeed(t, err)
	d.expectText(string(metrics), `scorestream_events_total{outcome="skipped",type="unknown"} 1`)

	scored := d.result(1, "score", "--type", workload.Violations, d.file("changes.jsonl", changes...))
	must.Succeed(t, workload.Compare([]byte(want), []byte(scored.Stdout)))
	d.expectText(scored.Stderr, "deleted rows", `changes.jsonl:5: op: is "t"`)
}
