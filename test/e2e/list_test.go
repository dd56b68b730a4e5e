package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestListShowsTheWorstFirst(t *testing.T) {
	d := deploy(t)
	d.start()
	d.expectText(d.run(0, "list"), "No score matches")
	lines := []string{
		`{"type":"violation-detected","scan_id":"worst\u001b","violation_id":"a","severity":"critical","total_rows_scanned":1}`,
		`{"type":"violation-detected","scan_id":"worst\u001b","violation_id":"b","severity":"blocker"}`,
		`{"type":"change-request-updated","change_id":"c","fields":{"impact":"high","title":"Swap disks","status":"Closed"}}`, violation("deleted", "a"),
	}
	for i := range 510 {
		lines = append(lines, violation(fmt.Sprintf("s%03d", i), "a"))
	}
	d.send(lines...)
	d.run(0, "delete", "scan/deleted", "--execute")
	for _, c := range []struct {
		args      string
		first     []string
		count     int
		truncated bool
	}{
		{"--limit=2", []string{"worst\x1b", "s000", "c"}, 3, true},
		{"scans --limit=0", []string{"worst\x1b", "s000"}, 511, false},
		{"change --limit=1", []string{"c"}, 1, false},
		{"--band=Critical", []string{"worst\x1b"}, 1, false},
		{"--level=very-high", nil, 0, false},
		{"--search=S50", []string{"s500"}, 10, false},
	} {
		var result ops.ListResult
		d.runJSON(&result, 0, append([]string{"list"}, strings.Fields(c.args)...)...)
		var ids []string
		for _, item := range result.Items {
			ids = append(ids, item.ID)
		}
		if len(ids) != c.count || !slices.Equal(ids[:len(c.first)], c.first) || result.Truncated != c.truncated {
			t.Errorf("%s: %q, truncated: %v", c.args, ids, result.Truncated)
		}
	}
	d.expectText(d.run(0, "list"), "All scans: 1 critical, 0 warning, 510 good", `scan/worst\x1b`, "no weight for blocker", "change/c", "--limit 0")
	d.expectText(d.run(0, "list", "changes"), "worst case 100.00 Very High", "Closed", "Swap disks")
	d.expectText(d.run(0, "list", "changes", "--hide-closed"), "No score matches", "closed ones included")
	d.expectText(d.run(2, "list", "scnas"), "scans, changes")
	d.expectText(d.run(2, "list", "scans", "--level=high"), "critical, warning, good")
}

func TestRulesShowPrintsAFileOfTheRulesInForce(t *testing.T) {
	d := deploy(t)
	d.start()
	d.send(violation("s", "a"))
	defaults := d.result(0, "rules", "show").Stdout
	d.expectText(defaults, "default rules", "critical 1, high 0.75")
	d.run(0, "verify", "--rules", d.file("defaults.yaml", defaults))

	path := d.rules(workload.FirstRules)
	source, err := os.ReadFile(path)
	must.Succeed(t, err)
	var rescored ops.RescoreResult
	d.runJSON(&rescored, 0, "rescore", "--rules", path, "--execute")
	if shown := d.result(0, "rules", "show"); shown.Stdout != string(source) || !strings.Contains(shown.Stderr, rescored.To) {
		t.Errorf("%s", shown)
	}
	var rules ops.RulesResult
	if d.runJSON(&rules, 0, "rules", "show"); rules.Version != rescored.To || rules.Since == nil || rules.Source != string(source) {
		t.Errorf("%+v", rules)
	}
}
