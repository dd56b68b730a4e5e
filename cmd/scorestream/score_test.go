package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/scorestream/scorestream/test/cases"
)

const exampleFiles = "../../examples/files/"

type scoreRun struct {
	stdout, stderr string
	status         int
}

func runScore(t *testing.T, stdin string, args ...string) scoreRun {
	t.Helper()
	var command scoreCmd
	if _, err := kong.Must(&command).Parse(args); err != nil {
		t.Fatal(err)
	}
	var stdout, stderr strings.Builder
	status := 0
	if err := command.score(t.Context(), strings.NewReader(stdin), &stdout, &stderr); err != nil {
		status = exitStatus(err)
		stderr.WriteString(err.Error())
	}
	return scoreRun{stdout.String(), stderr.String(), status}
}

// scores returns id=score for each line of the output.
func (r scoreRun) scores(t *testing.T) string {
	t.Helper()
	var all []string
	for line := range strings.Lines(r.stdout) {
		var s map[string]any
		if err := json.Unmarshal([]byte(line), &s); err != nil || s["revision"] != nil {
			t.Fatalf("%s: %v", line, err)
		}
		if s["kind"] == "risk" {
			all = append(all, fmt.Sprint(s["change_id"], "=", s["risk"]))
		} else {
			all = append(all, fmt.Sprint(s["scan_id"], "=", s["compliance_score"]))
		}
	}
	return strings.Join(all, " ")
}

func TestScoreGivesTheOutsideCasesTheirScores(t *testing.T) {
	all, err := cases.All()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range all {
		t.Run(c.Name, func(t *testing.T) {
			run := runScore(t, "", "--rules="+c.Rules, c.Events)
			if err := c.Compare([]byte(run.stdout)); err != nil {
				t.Error(err)
			}
			if err := c.CompareRejected(run.stderr); err != nil || run.status != min(len(c.Rejected), exitFailed) {
				t.Errorf("status %d, %v\n%s", run.status, err, run.stderr)
			}
		})
	}
}

func TestScoreReadsTheExamples(t *testing.T) {
	for command, want := range map[string]string{
		"events.jsonl": "CHG-1001=Very High customers=97.08",
		"--type change-request-updated changes.csv": "CHG-1001=Very High CHG-1002=Low",
		"--type violation-detected --set scan_id=march --map violation_id=Finding --map severity=Risk --rows 2000 export.csv": "march=99.91",
		"--set scan_id=s --rows 10 results.sarif": "s=87.5",
		"--set scan_id=s findings.asff.json":      "s=62.5",
		"--set scan_id=s findings.ocsf.jsonl":     "s=62.5",
	} {
		args := strings.Fields(command)
		args[len(args)-1] = exampleFiles + args[len(args)-1]
		if run := runScore(t, "", args...); run.status != 0 || run.scores(t) != want {
			t.Errorf("%s: got %s, status %d\n%s", command, run.scores(t), run.status, run.stderr)
		}
	}
}

func TestScoreExitStatuses(t *testing.T) {
	const (
		violation = `{"type":"violation-detected","scan_id":"s","violation_id":"v","severity":"critical"`
		twoThirds = violation + `,"total_rows_scanned":3}` + "\n"
		change    = `{"type":"change-request-updated","change_id":"c",`
		review    = `{"type":"review-status-changed","violation_id":"v","status":"false_positive",`
		mild      = change + `"fields":{"impact":"low","priority":"low","backout_plan":"revert"}}`
		severe    = change + `"fields":{"impact":"high","priority":"critical","change_type":"emergency"}}`
	)
	for _, c := range []struct {
		stdin, flags string
		status       int
		stderr       string
	}{
		{twoThirds, "--fail-under 66.67", 0, ""},
		{twoThirds, "--fail-under 66.671", exitGate, `scan "s" scores 66.67, under 66.671`},
		{twoThirds + "junk", "", exitFailed, "stdin:2: value: is not valid JSON"},
		{twoThirds + "junk", "--fail-under 90", exitGate, "stdin:2: "},
		{violation + "}", "", 0, `scan "s": no score`},
		{violation + "}", "--fail-under 0", exitGate, "has no score"},
		{violation + `,"total_rows_scanned":0}`, "--fail-under 0", exitGate, "violations and zero rows"},
		{strings.Replace(twoThirds, "critical", "Blocker", 1), "", 0, `"blocker" is unweighted`},
		{mild, "--fail-on-risk medium", 0, `change "c": passes --fail-on-risk only if`},
		{mild, "--fail-on-risk high", 0, ""},
		{mild, "--fail-on-risk LOW", exitGate, "has the risk Low"},
		{severe, "--fail-on-risk high", exitGate, `change "c" has the risk`},
		{mild, "--fail-on-risk medium --worst-case", exitGate, "has the risk Medium (35) in the worst case; open: change_type, planned_start_date"},
		{mild, "--fail-on-risk high --worst-case", 0, ""},
		{mild, "--worst-case", exitUsage, "--fail-on-risk"},
		{change + `"fields":{"approver":"a","requester":"A"}}`, "--rules ../../examples/rules.yaml --fail-on-risk high", exitGate, `High by the floor "Self-approved"`},
		{change + `"survey":{"a":1}}`, "--fail-on-risk very-high", exitGate, "has no score"},
		{"", "", 0, "holds no events"},
		{twoThirds, "--fail-under=", 0, "warning: --fail-under is empty"},
		{twoThirds, "--fail-on-risk low", 0, "--fail-on-risk judged nothing"},
		{severe, "--fail-under 80", 0, "the gate on compliance judged nothing"},
		{"", "--fail-under 80", exitFailed, "no score for the gate"},
		{review + `"scan_id":"s"}`, "--fail-on-severity high", exitFailed, "did the scanner fail?"},
		{review + `"target_id":"t"}`, "--fail-on-new high", exitFailed, "did the scanner fail?"},
		{`{"type":"scan-updated","scan_id":"main","target_id":"t","total_rows_scanned":9,"status":"completed"}`, "--fail-on-new high", 0, "compared nothing"},
		{"", "--fail-under 101", exitUsage, "--fail-under"},
		{"", "--fail-on-risk severe", exitUsage, "--fail-on-risk"},
		{"", "--type finding", exitUsage, "--type"},
		{"", "--rules absent.yaml", exitUsage, "absent.yaml"},
		{"", "absent.csv", exitFailed, "absent.csv: no such file"},
	} {
		run := runScore(t, c.stdin, append(strings.Fields(c.flags), "-")...)
		if run.status != c.status || !strings.Contains(run.stderr, c.stderr) || (c.stderr == "" && run.stderr != "") {
			t.Errorf("%s with %q: status %d\n%s", c.stdin, c.flags, run.status, run.stderr)
		}
	}
}

func TestScoreLetsTheLaterLineWinAndCountsASeverityPastThe64th(t *testing.T) {
	table := "scan_id,violation_id,severity\n"
	for i := range 70 {
		table += fmt.Sprintf("many,%d,s%[1]d\n", i)
	}
	run := runScore(t, table+"many,last,critical\na,v,critical\na,v,medium\n", "--type=violation-detected", "--rows=100", "-")
	if run.scores(t) != "a=99.5 many=99" || run.status != 0 || !strings.Contains(run.stdout, `"other_violations":7`) {
		t.Errorf("got %s, status %d\n%.300s", run.scores(t), run.status, run.stderr)
	}
}

func TestScoreTableShowsTheFloorTheWorstCaseAndWhatIsOpen(t *testing.T) {
	run := runScore(t, `{"type":"change-request-updated","change_id":"c","fields":{"environment":"dev","impact":"1 - High","approver":1,"requester":1}}`,
		"--rules=../../examples/rules.yaml", "--output=table", "-")
	if got, want := strings.Join(strings.Fields(run.stdout), " "), "CHANGE SCORE RISK WORST CASE PROFILE SURVEY SURVEY STATUS POLICY OPEN "+
		"c 0.00 High (floor: Self-approved) 50.00 High 0.00 - none Before production impact"; got != want || !strings.Contains(run.stderr, `impact: "1 - High" is not listed`) {
		t.Errorf("got\n%s%s", run.stdout, run.stderr)
	}
}

func TestScoreTableKeepsUsersTextFromTheTerminal(t *testing.T) {
	run := runScore(t, `{"type":"violation-detected","scan_id":"\u001b[2J","violation_id":1,"severity":"\u0007","total_rows_scanned":8}
{"type":"violation-detected","scan_id":"s","violation_id":1,"severity":"high"}`, "--output=table", "-")
	want := []string{
		`SCAN      SCORE  BAND             ROWS  CRITICAL  HIGH  MEDIUM  OTHER  FALSE POS.  STATUS`,
		`\x1b[2J  100.00  good, not clean     8         0     0       0      1           0  running`,
		`s             -  unscored            -         0     1       0      0           0  running`,
		``,
	}
	if !slices.Equal(strings.Split(run.stdout, "\n"), want) || strings.ContainsAny(run.stderr, "\x1b\a") {
		t.Errorf("got\n%s%q", run.stdout, run.stderr)
	}
}
