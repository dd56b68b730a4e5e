package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func sarifLog(results ...string) string {
	return `{"version":"2.1.0","runs":[{"tool":{"driver":{"name":"lint"}},"results":[` + strings.Join(results, ",") + `]}]}`
}

func sarifResult(level string, line int) string {
	return fmt.Sprintf(`{"ruleId":"R-%s","level":%[1]q,"locations":[{"physicalLocation":{"region":{"startLine":%d}}}]}`, level, line)
}

func asffFinding(id, severity, status string) string {
	return fmt.Sprintf(`{"Id":%q,"ProductArn":"p","Severity":{"Label":%q},"Compliance":{"Status":%q}}`, id, severity, status)
}

const sarifPass = `{"ruleId":"P","kind":"pass"}`

var (
	halfFailed = asffFinding("a", "HIGH", "FAILED") + "," + asffFinding("b", "HIGH", "PASSED")
	fiveNotes  = strings.Repeat(sarifResult("note", 1)+",", 4) + sarifResult("note", 1)

	inputs = map[string]string{
		"results.csv":  "Test,Host,Outcome,Severity\nssh,a,Passed,critical\nssh,b,Passed,critical\ntls,a,Passed,high\ntls,b,Failed,medium\n",
		"results.json": `[{"Test":"ssh","Host":"a","Outcome":"Passed","Severity":"critical"},{"Test":"tls","Host":"b","Outcome":"Failed","Severity":"medium"}]`,
		"status.csv":   "Test,Status,Previous Result,Severity\nssh,PASS,FAIL,critical\ntls,FAIL,PASS,medium\n",
		"unnamed.csv":  "Test,Ergebnis,Severity\nssh,OK,critical\ntls,NOK,medium\n",
		"boolean.csv":  "Test,Compliant,Severity\nssh,true,critical\ntls,false,medium\n",
		"remarks.csv":  "Test,Remark,Severity\nssh,ok,critical\ntls,ask Kim,medium\n",
		"passed.csv":   "Test,Outcome,Severity\nssh,Passed,critical\ntls,Skipped,medium\n",
		"coded.csv":    "Test,Outcome,Severity\nssh,Passed,critical\ntls,KO,medium\n",
		"scans.csv":    "scan_id,Test,Outcome,Severity\nx,ssh,Passed,critical\ny,ssh,Failed,critical\n",
		"header.csv":   "Test,Severity\n",
		"hosts.csv":    "Test,Host,Severity\nssh,a,critical\nssh,b,critical\nssh,c,low\n",
		"hosts.json":   `[{"Test":"ssh","Host":"a","Severity":"critical"},{"Test":"ssh","Host":"b","Severity":"low"}]`,
		"a.csv":        "Test,Host,Severity\nssh,a,critical\nssh,a,critical\n",
		"a-again.csv":  "Severity,Host,Test\ncritical,a,ssh\n",
		"b.csv":        "Test,Host,Severity\nssh,b,low\n",
		"timed.csv":    "Test,Severity,Time\nssh,medium,2026-01-02\nssh,critical,2026-01-01\n",
		"changes.csv":  "Ticket,Impact\nC1,High\nC1,Low\n",
		"words.csv":    "Test,Severity\nssh,Sev 1\n",
		"mild.csv":     "Test,Severity\na,Low\nb,Info\nc,Negligible\nd,none\n",

		"few-passes.sarif": sarifLog(sarifPass, fiveNotes),
		"checks.sarif":     sarifLog(sarifPass, sarifResult("error", 1)),
		"notes.sarif":      sarifLog(fiveNotes),
		"twins.sarif":      sarifLog(sarifResult("error", 9), sarifResult("error", 10)),
		"moved.sarif":      sarifLog(sarifResult("error", 30), sarifResult("error", 11)),
		"one-left.sarif":   sarifLog(sarifResult("error", 10)),
		"gave-up.sarif": `{"version":"2.1.0","runs":[{"results":[],
			"invocations":[{"executionSuccessful":true,"toolExecutionNotifications":[{"level":"error"}]}]}]}`,
		"cloud.json":     "[" + halfFailed + "]",
		"lows.json":      asffFinding("c", "LOW", "FAILED"),
		"mixed.json":     "[" + halfFailed + "," + asffFinding("c", "LOW", "") + "]",
		"archived.json":  strings.Replace(asffFinding("c", "LOW", "FAILED"), "{", `{"RecordState":"ARCHIVED",`, 1),
		"undecided.json": asffFinding("c", "LOW", "NOT_AVAILABLE"),
		"page-1.json":    `{"Findings":[` + halfFailed + `],"NextToken":"2"}`,
		"page-2.json":    `{"Findings":[` + asffFinding("c", "LOW", "PASSED") + `],"NextToken":null}`,
		"denied.json":    `{"findings":[],"errors":[{"code":403}]}`,
		"none.json":      `{"Findings":[]}`,
		"empty.json":     "[ ]\n",
		"nothing.json":   "",
		"reviewed.jsonl": `{"type":"review-status-changed","Test":"tls","status":"false_positive"}`,
		"nothing.jsonl":  "",
		"errors.csv":     "Test,Outcome,Severity\nssh,ERROR,critical\ntls,Failed.,medium\n",
		"native.json":    `{"version":"1.2","type":"report","results":[{"check":"x"}]}`,
		"cve.json":       `{"class_uid":2002,"finding_info":{"uid":"cve"},"severity_id":4}`,
		"review.jsonl":   `{"type":"review-status-changed","scan_id":"s","violation_id":"typo","status":"false_positive"}`,
		"low.yaml":       "compliance: {severities: {critical: 1, high: 0.75, sev_1: 0.75, low: 0.1}}",
	}
)

func enterInputs(t *testing.T) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range inputs {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
}

func TestScoreIsNeverBetterThanTheInputShows(t *testing.T) {
	enterInputs(t)
	flags := strings.NewReplacer(
		"EXPORT", "--type violation-detected --set scan_id=s --rows 4 --map violation_id=Test", "SCAN", "--set scan_id=s")
	for _, c := range []struct {
		args, scores string
		status       int
		stderr       string
	}{
		// Passed checks are no violations.
		{"EXPORT results.csv", "", exitUsage, `results.csv:2: the column "Outcome" holds results`},
		{"EXPORT results.json", "", exitUsage, "--only COLUMN=VALUE"},
		{"EXPORT status.csv", "", exitUsage, `--only "Status=FAIL"`},
		{"EXPORT unnamed.csv", "", exitUsage, `--only "Ergebnis=NOK"`},
		{"EXPORT boolean.csv", "", exitUsage, `--only "Compliant=false"`},
		{"EXPORT remarks.csv", "s=62.5", 0, ""},
		{"EXPORT --only outcome=FAILED results.csv", "s=87.5", 0, `left out the rows with "outcome=Passed" (3)`},
		{"EXPORT --only Outcome=Failed results.json", "s=87.5", 0, ""},
		{"EXPORT --only Status=FAIL status.csv", "s=87.5", 0, ""},
		{"EXPORT --only Compliant=false boolean.csv", "s=87.5", 0, ""},
		{"EXPORT --only Outcome=KO coded.csv", "s=87.5", 0, ""},
		{"EXPORT --only Host=b results.csv", "", exitUsage, "holds results"},
		{"EXPORT --only Host=a --only Outcome=Failed results.csv", "s=100", 0, ""},
		{"EXPORT --only Host=a --only Host=b --only Outcome=Failed results.csv", "s=87.5", 0, ""},
		{"EXPORT+Host --map status= results.csv", "s=18.75", 0, "count as violations too"},
		// A slip in --only hides no failure.
		{"EXPORT --only Outcome=FAIL results.csv", "", exitUsage, `add --only "Outcome=Failed"`},
		{"EXPORT --only Outcome=Failed coded.csv", "", exitUsage, "keeps no row"},
		{"EXPORT --only Outcome=Failed errors.csv", "s=87.5", exitFailed, `errors.csv:2: Outcome: "ERROR" does not say whether`},
		{"EXPORT --only Outcome=Lost coded.csv", "", exitUsage, "keeps no row"},
		{"EXPORT --only Host=z hosts.csv", "", exitUsage, "keeps no row"},
		{"EXPORT --only Result=Failed results.csv", "", exitUsage, `no column is named "Result"`},
		{"EXPORT --only Result=Failed results.json", "", exitUsage, `has no key "Result"`},
		{"EXPORT --only Outcome=Failed results.json reviewed.jsonl", "s=100", 0, ""},
		{"EXPORT --only Failed results.csv", "", exitUsage, "is not COLUMN=VALUE"},
		// Rows that share an id.
		{"EXPORT hosts.csv", "", exitFailed, `hosts.csv:3: this row and line 2 differ but share the violation_id "ssh"`},
		{"EXPORT hosts.json", "", exitFailed, "differ but share"},
		{"EXPORT a.csv b.csv", "", exitFailed, "this row and a.csv:2 differ"},
		{"--type change-request-updated --map change_id=Ticket changes.csv", "", exitFailed, `share the change_id "C1"`},
		{"EXPORT a.csv a-again.csv", "s=75", 0, ""},
		{"EXPORT timed.csv", "s=87.5", 0, "only the latest counts"},
		{"EXPORT+Host hosts.csv", "s=50", 0, ""},
		{"EXPORT+Host hosts.json", "s=75", 0, ""},
		{"EXPORT+Hots hosts.csv", "", exitFailed, `no column is named "Test+Hots"`},
		// Severities.
		{"EXPORT --fail-under 80 words.csv", "s=100", exitGate, `"sev_1" (1), which has no weight`},
		{"EXPORT --fail-on-severity critical words.csv", "s=100", exitGate, "has no weight"},
		{"EXPORT --fail-under 100 --fail-on-severity medium mild.csv", "s=100", 0, ""},
		{"EXPORT --fail-on-severity Low mild.csv", "s=100", exitGate, ""},
		{"EXPORT --fail-on-severity high --rules low.yaml words.csv", "s=81.25", exitGate, "weighs at least as much as high"},
		{"EXPORT --fail-on-severity critical --rules low.yaml words.csv", "s=81.25", 0, ""},
		{"EXPORT --fail-on-severity hihg mild.csv", "", exitUsage, "they weigh critical, high, medium"},
		{"SCAN --rows 10000000 --fail-under 100 twins.sarif", "s=100", 0, "the score rounds to 100.00"},
		{"SCAN --rows 10000000 --fail-on-severity medium twins.sarif", "s=100", exitGate, `"high" (2)`},
		{"SCAN --fail-on-severity critical twins.sarif", "s=<nil>", 0, ""},
		// A list of failures gives no rows.
		{"SCAN --fail-under 80 few-passes.sarif", "s=<nil>", exitGate, "1 of 6 results of SARIF run 1 passed"},
		{"SCAN checks.sarif", "s=62.5", 0, "all were taken as rows"},
		{"SCAN cloud.json", "s=62.5", 0, ""},
		{"SCAN notes.sarif cloud.json", "s=<nil>", 0, "note: notes.sarif: 0 of 5"},
		{"SCAN cloud.json lows.json", "s=<nil>", 0, "note: lows.json: 0 of 1"},
		{"SCAN mixed.json", "s=<nil>", 0, "come from no check"},
		{"SCAN archived.json cloud.json", "s=62.5", 0, "note: archived.json: findings left out"},
		{"SCAN undecided.json", "", exitFailed, "give --rows"},
		{"SCAN --rows 3 cve.json", "s=75", 0, ""},
		{"SCAN --rows 10 twins.sarif moved.sarif one-left.sarif", "s=85", 0, ""},
		// Scanners that failed, and those that found nothing.
		{"SCAN --rows 10 --fail-under 80 gave-up.sarif", "", exitFailed, "findings may be missing"},
		{"SCAN --rows 10 denied.json", "", exitFailed, "the scanner failed"},
		{"SCAN page-1.json", "s=62.5", exitFailed, "page-1.json: NextToken"},
		{"SCAN page-2.json page-1.json", "s=75", 0, ""},
		{"SCAN none.json", "", exitFailed, "nothing shows that anything was checked"},
		{"SCAN --rows 10 none.json", "s=100", 0, ""},
		{"SCAN --rows 10 --fail-under 80 empty.json", "s=100", 0, ""},
		{"SCAN --fail-under 80 empty.json", "", exitFailed, "no score for the gate"},
		{"SCAN --rows 10 --fail-under 80 nothing.json", "", exitFailed, "is empty"},
		{"SCAN --fail-under 50 cloud.json nothing.json", "s=62.5", exitFailed, "nothing.json: is empty"},
		{"SCAN --fail-under 50 cloud.json nothing.jsonl", "s=62.5", 0, "holds no events"},
		{"EXPORT --fail-under 80 header.csv", "s=100", 0, ""},
		{"EXPORT --fail-under 80 --only Outcome=Failed passed.csv", "s=100", 0, ""},
		{"--type violation-detected --rows 4 --map violation_id=Test --only Outcome=Failed scans.csv", "x=100 y=75", 0, ""},
		{"native.json", "", exitFailed, "is no event and no known report: have the scanner write SARIF"},
		{"SCAN --rows 10 native.json", "", exitFailed, "no known report"},
		{"SCAN cloud.json review.jsonl", "s=62.5", 0, `nothing detected change no score: "typo" in scan "s"`},
	} {
		run := runScore(t, "", strings.Fields(flags.Replace(c.args))...)
		if run.scores(t) != c.scores || run.status != c.status || !strings.Contains(run.stderr, c.stderr) {
			t.Errorf("%s: got %q, status %d\n%s", c.args, run.scores(t), run.status, run.stderr)
		}
	}
}

func TestScoreLeavesAScanRunningIfAnyOfItsFilesFailed(t *testing.T) {
	enterInputs(t)
	for _, files := range [][]string{{"gave-up.sarif", "cloud.json"}, {"native.json", "cloud.json"}, {"page-1.json"}} {
		if run := runScore(t, "", append(files, "--set=scan_id=s")...); !strings.Contains(run.stdout, `"scan_status":"running"`) {
			t.Errorf("%v: %+v", files, run)
		}
	}
}

func TestScoreListsViolationsByTheIDsThatReviewsTake(t *testing.T) {
	enterInputs(t)
	args := []string{"--set=scan_id=s", "--rows=10", "--violations", "--fail-on-severity=high", "--output=table", "--json", "twins.sarif"}
	lines := strings.Split(strings.TrimSpace(runScore(t, "", args...).stdout), "\n")
	if len(lines) != 3 || !strings.HasSuffix(lines[2], `#2","severity":"high","rule_id":"R-error","status":"pending","counted":true}`) {
		t.Fatalf("got %q", lines)
	}
	reviews := strings.NewReplacer(`"kind":"violation"`, `"type":"review-status-changed"`, "pending", "false_positive").Replace(lines[1] + lines[2])
	run := runScore(t, reviews, append(args, "-")...)
	if run.status != 0 || strings.Count(run.stdout, `"status":"false_positive","counted":false`) != 2 || !strings.Contains(run.stdout, `"compliance_score":100,`) {
		t.Errorf("got %+v", run)
	}
	const table = "\n\nSCAN  VIOLATION  SEVERITY  STATUS   RULE\ns     a          high      pending     -\n"
	if run := runScore(t, "", "--set=scan_id=s", "--violations", "--output=table", "cloud.json"); !strings.HasSuffix(run.stdout, table) {
		t.Errorf("got\n%s", run.stdout)
	}
}
