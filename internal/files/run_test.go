package files

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

func TestTheReportsOfATargetAreSuccessiveRuns(t *testing.T) {
	report := write(t, finding("a", "FAILED")+finding("b", "PASSED"))
	runs := func(set ...string) []schemas.Event {
		return readPaths(t, Options{Set: append(set, "target_id=t")}, report, report).events
	}
	for at, set := range map[time.Time][]string{started: nil, started.Add(-time.Hour): {"time=2026-05-31 23:00"}} {
		events := runs(set...)
		if len(events) != 4 || events[0].ID != events[1].ID || events[1].ID == events[2].ID {
			t.Fatalf("%+v", events)
		}
		for i, e := range events {
			if e.TargetID != "t" || e.Time != at.UnixMicro()+int64(i/2) || e.TotalViolations != int64(i%2) || e.Partial {
				t.Errorf("%+v", e)
			}
		}
	}
	if runs()[0].ID == runs("time=2026-05-31 23:00")[0].ID {
		t.Error("two nights share a scan")
	}
	if one := runs("scan_id=s", "partial=Yes"); len(one) != 2 || one[1].ID != "s" || !one[1].Partial {
		t.Errorf("%+v", one)
	}
}

func TestARunWithNoRowCountSaysWhatToAdd(t *testing.T) {
	target := Options{Set: []string{"target_id=t"}}
	if got := read(t, target, finding("a", "FAILED")); len(got.events) != 1 || !strings.Contains(got.notes, "give --rows to get a score, and to resolve") {
		t.Errorf("%+v", got)
	}
	const clean = `{"version":"2.1.0","runs":[{"results":[]}]}`
	if got := read(t, target, clean); got.events != nil || !strings.Contains(got.rejected, "give --rows") {
		t.Errorf("%+v", got)
	}
	target.Rows = new(int64(9))
	for _, text := range []string{clean, "[]"} {
		if got := read(t, target, text); len(got.events) != 1 || !got.events[0].Completed || got.events[0].Rows != 9 {
			t.Errorf("%s: %+v", text, got)
		}
	}
	for _, set := range []string{"partial=perhaps", "target_id=" + strings.Repeat("x", 257)} {
		if (Options{Set: []string{set}}).Validate() == nil {
			t.Errorf("--set %s passed", set)
		}
	}
}

func TestReportsGiveTitlesLocationsAndStatuses(t *testing.T) {
	const sarif = `{"version":"2.1.0","runs":[{"results":[{"ruleId":"r","message":{"text":"Bad {0}\nmore","arguments":["key"]},%s
		"locations":[{"physicalLocation":{"artifactLocation":{"uri":"a.go"},"region":{"startLine":7}}}]}]}]}`
	const asff = `{"Id":"a","ProductArn":"p","Title":"Open","Severity":{"Label":"HIGH"},"Resources":[{"Id":"arn"}],"Workflow":{"Status":%s}`
	const ocsf = `{"class_uid":2002,"severity_id":4,"finding_info":{"uid":"a","title":"Old"},"resources":[{"uid":"vm"}],"status_id":%d}`
	for text, want := range map[string][2]string{
		fmt.Sprintf(sarif, ""):                                                 {"Bad key|a.go:7|pending", "Bad key|a.go:7|pending"},
		fmt.Sprintf(sarif, `"baselineState":"absent",`):                        {"", "Bad key|a.go:7|resolved"},
		fmt.Sprintf(asff, `"RESOLVED"}`):                                       {"", "Open|arn|resolved"},
		fmt.Sprintf(asff, `"SUPPRESSED"}`):                                     {"Open|arn|false_positive", "Open|arn|false_positive"},
		fmt.Sprintf(asff, `"SUPPRESSED"},"VerificationState":"TRUE_POSITIVE"`): {"Open|arn|false_positive", "Open|arn|risk_accepted"},
		fmt.Sprintf(ocsf, 4):                                                   {"", "Old|vm|resolved"},
	} {
		for i, set := range []string{"scan_id=s", "target_id=t"} {
			var got string
			if e := read(t, Options{Set: []string{set}, Rows: new(int64(5))}, text).events[0]; e.Type == schemas.ViolationDetected {
				got = fmt.Sprintf("%s|%s|%s", e.Title, e.Location, e.Status)
			}
			if got != want[i] {
				t.Errorf("--set %s, %s: got %q", set, text, got)
			}
		}
	}
}

func TestTablesCarryTriage(t *testing.T) {
	reviews := Options{Type: "review-status-changed"}
	const header = "Target ID,Violation ID,Status,Until,Reviewer,Note\n"
	for _, until := range []string{"2026-06-30", "30/06/2026", "6/30/26", "30.06.2026", "30-Jun-26", `"June 30, 2026"`, "46203"} {
		got := read(t, reviews, header+"t,a,Risk Accepted,"+until+",Ada,#N/A\nt,b,Fixed,01/02/2026 or so,,\n")
		if len(got.events) != 2 {
			t.Fatalf("%s: %+v", until, got)
		}
		if e := got.events[0]; e.Until != started.AddDate(0, 0, 29).UnixMicro() || e.TargetID != "t" || e.Reviewer != "Ada" || e.Note != "#N/A" {
			t.Errorf("%s: %+v", until, e)
		}
	}
	if got := read(t, reviews, header+"t,a,risk_accepted,01/02/2027,,\n"); got.events != nil || !strings.Contains(got.err, "--date-order") {
		t.Errorf("%+v", got)
	}
	got := read(t, Options{Type: "scan-updated"}, "scan_id,total_rows_scanned,status,Partial,Total Violations\ns,9,completed,TRUE,3\ns,9,completed,half,\n")
	if len(got.events) != 1 || !got.events[0].Partial || got.events[0].TotalViolations != 3 || !strings.Contains(got.rejected, "partial") {
		t.Errorf("%+v", got)
	}
}

func TestAReportThatReplacesTheOneBeforeItIsNoted(t *testing.T) {
	first, second := write(t, finding("a", "FAILED")+finding("b", "PASSED")), write(t, finding("c", "PASSED"))
	for set, want := range map[string]int{"version=1": 1, "scan_id=s": 0} {
		notes := fmt.Sprint(readPaths(t, Options{Set: []string{"target_id=t", set}}, first, second).notes)
		if strings.Count(notes, "a later run") != want {
			t.Errorf("with %s: %s", set, notes)
		}
	}
}
