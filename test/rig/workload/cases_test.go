package workload

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/must"
)

// TestRecountAgreesWithTheCases holds the recount to the folders of cases beside the project, where they exist.
func TestRecountAgreesWithTheCases(t *testing.T) {
	for _, name := range []string{"statuses", "targets", "targets-random"} {
		folders, _ := filepath.Glob("../../../../shared/cases*/" + name)
		for _, folder := range folders {
			t.Run(name, func(t *testing.T) { recountCase(t, folder) })
		}
	}
}

func recountCase(t *testing.T, folder string) {
	rejected, _ := os.ReadFile(filepath.Join(folder, "rejected.txt"))
	w := New(Options{})
	for n, line := range readLines(t, folder, "events.jsonl") {
		if !slices.Contains(strings.Fields(string(rejected)), fmt.Sprint(n+1)) {
			w.tally.add(parseCaseEvent(t, line))
		}
	}
	scores, expected := w.Recount(FirstRules), readLines(t, folder, "expected.jsonl")
	if len(scores) != len(expected) {
		t.Errorf("got %d scores, want %d", len(scores), len(expected))
	}
	for _, line := range expected {
		var want object
		must.Succeed(t, json.Unmarshal(line, &want))
		kind := strings.Replace(want["kind"].(string), "compliance", "scan", 1)
		key := fmt.Sprint(kind, "/", want[kind+"_id"])
		for _, count := range []string{"resolved", "risk_accepted"} {
			if value, listed := want[count]; listed && value == nil && !bytes.Contains(scores[key], []byte(`"`+count+`":`)) {
				delete(want, count)
			}
		}
		if err := Compare(encode(want), scores[key]); err != nil {
			t.Errorf("%s: %v", key, err)
		}
	}
}

func readLines(t *testing.T, folder, name string) [][]byte {
	text, err := os.ReadFile(filepath.Join(folder, name))
	must.Succeed(t, err)
	return slices.Collect(bytes.Lines(text))
}

func parseCaseEvent(t *testing.T, line []byte) *event {
	var in struct {
		Type string
		Time time.Time
		Data object
	}
	must.Succeed(t, json.Unmarshal(line, &in))
	text := func(member string) string {
		s, _ := in.Data[member].(string)
		return s
	}
	count := func(member string) *int64 {
		if n, ok := in.Data[member].(float64); ok && n >= 0 {
			return new(int64(n))
		}
		return nil
	}
	plain := strings.NewReplacer(" ", "_", "-", "_", "fixed", "resolved")
	epoch := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	e := &event{
		kind: in.Type, id: text("scan_id"), target: text("target_id"), violation: text("violation_id"), at: in.Time.Sub(epoch).Milliseconds(),
		severity: strings.ToLower(text("severity")), status: plain.Replace(strings.ToLower(text("status"))), partial: in.Data["partial"] == true,
		rows: count("total_rows_scanned"), version: *cmp.Or(count("version"), new(int64)), total: *cmp.Or(count("total_violations"), new(int64)),
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if until, err := time.Parse(layout, text("until")); err == nil {
			e.until = new(until.Sub(epoch).Milliseconds())
		}
	}
	return e
}
