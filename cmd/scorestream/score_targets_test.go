package main

import (
	"fmt"
	"strings"
	"testing"
)

// night returns a completed scan of the target t. A violation is id:severity, and names no target if it ends in "!".
func night(day int, violations ...string) string {
	common := fmt.Sprintf(`"time":"2026-03-0%dT02:00:00Z","scan_id":"n%[1]d"`, day)
	lines := fmt.Sprintf(`{"type":"scan-updated",%s,"target_id":"t","total_rows_scanned":10,"status":"completed"}`, common)
	for _, v := range violations {
		v, astray := strings.CutSuffix(v, "!")
		id, severity, _ := strings.Cut(v, ":")
		target := map[bool]string{false: `"t"`, true: "null"}[astray]
		lines += fmt.Sprintf(`{"type":"violation-detected",%s,"target_id":%s,"violation_id":%q,"severity":%q,"title":"T"}`, common, target, id, severity)
	}
	return lines + "\n"
}

func TestGatesJudgeATargetInPlaceOfItsScans(t *testing.T) {
	const lone = `{"type":"violation-detected","scan_id":"s","violation_id":"a","severity":"high"}`
	for _, c := range []struct {
		events, gate string
		status       int
		says         string
	}{
		{night(1, "a:critical") + night(2), "--fail-under=100", 0, ""},
		{night(1) + night(2, "a:critical"), "--fail-under=100", exitGate, `target "t" scores 90`},
		{night(1, "a:critical") + night(2, "a:critical", "b:medium"), "--fail-on-new=high", 0, ""},
		{night(1, "a:critical") + night(2, "b:high"), "--fail-on-new=high", exitGate, `new violations of the severity "high" (1)`},
		{night(1, "a:odd") + night(2, "a:odd"), "--fail-on-new=high", 0, "unweighted"},
		{night(1) + night(2, "a:odd"), "--fail-on-new=high", exitGate, "may be serious"},
		{night(1, "a:high") + night(2, "a:high!"), "--fail-under=1", exitGate, `lacks violations of its scan "n2"`},
		{night(1, "a:high!") + night(2), "--fail-under=1", 0, ""},
		{night(1) + strings.Replace(night(2, "a:high!"), "completed", "running", 1), "--fail-on-severity=high", exitGate, "resolves nothing"},
		{night(1) + lone, "--fail-on-severity=high", exitGate, `scan "s"`},
		{night(1) + lone, "--fail-on-new=high", exitFailed, "names no target"},
		{lone, "--fail-on-new=high", exitFailed, "--set target_id"},
		{night(1), "--fail-on-new=hihg", exitUsage, "no weight"},
		{night(1, "a:high") + `{"type":"review-status-changed","scan_id":"n1","violation_id":"a","status":"fixed"}`, "--fail-under=100", exitGate, "hold in their scan alone"},
		{night(1, "a:high") + `{"type":"review-status-changed","target_id":"t","violation_id":"a","status":"fixed"}`, "--fail-under=100", 0, ""},
	} {
		if run := runScore(t, c.events, c.gate, "-"); run.status != c.status || !strings.Contains(run.stderr, c.says) {
			t.Errorf("%s on %s: status %d\n%s", c.gate, c.events, run.status, run.stderr)
		}
	}
}

func TestATargetsViolationsAreListedOnce(t *testing.T) {
	out := runScore(t, night(1, "a:high", "b:high")+night(2, "a:high"), "--violations", "-").stdout
	const want = `{"kind":"violation","target_id":"t","violation_id":"b","severity":"high","rule_id":null,"status":"resolved","counted":false,"new":false,"title":"T"}`
	if strings.Count(out, `"kind":"violation"`) != 2 || !strings.HasSuffix(out, want+"\n") {
		t.Error(out)
	}
}
