package e2e

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/internal/kafka/deadletter"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestDeadLettersAreListedCorrectedAndSentWithTheirTime(t *testing.T) {
	d := deploy(t)
	service := d.start()
	lastWeek, yesterday := time.Now().Add(-7*24*time.Hour), time.Now().Add(-24*time.Hour)
	d.send(violation("s", "a"), violation("s", "b"), violation("s", "c"), review("approved", yesterday.UTC().Format(time.RFC3339)))
	binaryMode := []kgo.RecordHeader{
		{Key: "ce_specversion", Value: []byte("1.0")}, {Key: "ce_id", Value: []byte("1")}, {Key: "ce_source", Value: []byte("/r")},
		{Key: "ce_type", Value: []byte("review-status-changed")},
	}
	for _, r := range []*kgo.Record{
		{Value: []byte(`{"scan_id":"s","violation_id":"a","status":"wontfix"}`), Timestamp: lastWeek},
		{Value: []byte(`{"scan_id":"s","violation_id":"b","status":"wontfix"}`), Headers: binaryMode},
		{Value: []byte("{\n" + `"specversion":"1.0","id":"2","source":"/r","type":"review-status-changed","data":{"scan_id":"s","violation_id":"c","status":"noise"}}`)},
		{Value: []byte("\x00\xff\x1b[2J")},
	} {
		r.Topic = d.topic(workload.Reviews)
		must.Succeed(t, d.kafka.ProduceSync(t.Context(), r).FirstErr())
	}
	d.awaitQuiet()
	var list struct{ Groups []deadletter.Group }
	if d.runJSON(&list, 0, "dlq", "list"); len(list.Groups) != 2 || list.Groups[0].Count != 3 || len(list.Groups[0].Samples) != 2 {
		t.Fatalf("%+v", list)
	}
	if text := d.run(0, "dlq", "list"); strings.Contains(text, "\x1b") {
		t.Errorf("an escape sequence reaches the terminal: %q", text)
	}
	exported := d.result(0, "dlq", "export", "--reason=status").Stdout
	d.send(strings.NewReplacer("wontfix", "false_positive", "noise", "false_positive").Replace(exported))
	// The correction of last week's review must not outrank yesterday's.
	d.expectScore(service, "scans/s", `{"compliance_score":99,"false_positives":2}`)

	kept := d.file("kept.jsonl", "corrections")
	d.expectText(d.run(1, "dlq", "export", kept), "exists")
	d.expectText(d.run(0, "dlq", "export", kept+".new"), "Wrote 4 dead letters")
	all, err := os.ReadFile(kept + ".new")
	must.Succeed(t, err)
	d.expectText(string(all), `"data_base64":"AP8bWzJK"`)
}

func TestStatusGetAndWatch(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.send(violation("s", "a"), `{"type":"change-request-updated","change_id":"c\u001b","fields":{"impact":"high"}}`)
	watch, err := rig.StartProcess(d.binary.Command("watch", "--from-beginning", "--scan=s", "--json"))
	must.Succeed(t, err)
	defer watch.Kill()
	d.send(violation("s", "b"))
	d.eventually(func() error {
		if !strings.Contains(watch.Stdout(), `"compliance_score":98,`) {
			return errors.New(watch.Logs())
		}
		return nil
	})
	must.Succeed(t, watch.Signal(syscall.SIGTERM))
	if result, err := watch.Wait(patience); err != nil || result.Status != 0 || strings.Count(result.Stdout, "\n") != 2 {
		t.Errorf("watch: %v, %s", err, result)
	}
	d.expectText(d.run(0, "get", "scan/s"), "98.00", "100 × (1 − 2 ÷ (100 rows × 1))")
	d.expectText(d.run(0, "get", "change", "c\x1b"), `change/c\x1b`, "impact", "Basic Risk Awareness", "worst case 100.00 Very High", " open ")
	d.expectScore(service, "scans/s", d.result(0, "get", "scan/s", "--json").Stdout)
	d.expectText(d.run(1, "get", "scan/none"), "no such score")

	var status ops.StatusResult
	if d.runJSON(&status, 0, "status"); len(status.Members) != 1 || status.Members[0].Partitions != 8 || status.Lag != 0 || status.Entities != 2 {
		t.Errorf("%+v", status)
	}
	d.stop(service)
	d.run(0, "send", d.file("events.jsonl", violation("s", "c")))
	d.expectText(d.run(0, "status"), "No instance of the service is running", "members: 0", "Lag           1")
}
