package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestRescoreShowsItsEffectFirst(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.send(violation("one", "a"), violation("two", "a"), violation("two", "b"), `{"type":"scan-updated","scan_id":"clean","total_rows_scanned":5}`)
	rules := d.file("rules.yaml", "compliance: {severities: {critical: 1, blocker: 4}, bands: {warning: 50, good: 99.6}}")
	var plan ops.RescoreResult
	d.runJSON(&plan, 0, "rescore", "--rules", rules)
	if plan.Executed || plan.Scores != 3 || plan.Moved != 2 || plan.Crossed != 1 || plan.Largest[0].Key != "scan/two" || *plan.Largest[0].To.Score != 9950 ||
		plan.Crossings[0] != (ops.Crossing{Kind: "scan", From: "good", To: "warning", Count: 1}) {
		t.Fatalf("%+v", plan)
	}
	d.expectScore(service, "scans/two", `{"compliance_score":98}`)
	d.expectText(d.run(0, "rescore", "--rules", rules, "--execute"), "2 of 3 scores move", "in force")
	must.Succeed(t, workload.Compare([]byte(`{"compliance_score":99.5,"score_status":"warning"}`), d.published(d.topic(workload.Scores))["scan/two"]))
}

func TestRulesInForceAreTheNewestUnlessRescoreSaysOtherwise(t *testing.T) {
	d := deploy(t)
	first, second := d.rules(workload.FirstRules), d.rules(workload.SecondRules)
	old := d.start("--rules", first)
	d.generate(500)
	d.underLoad(func() { d.stop(d.start("--rules", second)) })
	d.stop(old)
	old = d.start("--rules", first)
	d.check(workload.SecondRules, old)
	d.expectText(old.Logs(), "superseded")
	d.underLoad(func() { d.run(0, "rescore", "--rules", first, "--execute") })
	d.check(workload.FirstRules, old)
}

func TestInterruptedRescoreFinishesWhenRunAgain(t *testing.T) {
	d := deploy(t)
	service := d.start()
	lines := make([]string, 5000)
	for i := range lines {
		lines[i] = violation(fmt.Sprint("s", i), "a")
	}
	d.send(lines...)
	d.stop(service)
	rules := d.file("rules.yaml", "compliance: {severities: {critical: 1, blocker: 2}}")
	published := func() (n int64) {
		ends, err := d.admin.ListEndOffsets(t.Context(), d.topic(workload.Scores))
		must.Succeed(t, err)
		for _, end := range ends[d.topic(workload.Scores)] {
			n += end.Offset
		}
		return n
	}
	d.interrupt(os.Interrupt, published, "rescore", "--rules", rules, "--execute")
	d.run(0, "rescore", "--rules", rules, "--execute")
	scores := d.published(d.topic(workload.Scores))
	for key, data := range scores {
		if !strings.Contains(string(data), `"compliance_score":99.5,`) {
			t.Fatalf("%s is still %s", key, data)
		}
	}
	var status ops.StatusResult
	if d.runJSON(&status, 0, "status"); len(scores) != len(lines) || status.Outbox != 0 || status.StaleScores != 0 {
		t.Fatalf("%d scores, and %+v", len(scores), status)
	}
}
