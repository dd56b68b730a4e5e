package main

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"testing"
)

func TestWorkloadsHaveTheStatedMix(t *testing.T) {
	for name, keys := range map[string]int{"a": 200, "b": 1, "c": 2000, shuffled: 2000, oversize: 1} {
		w := newWorkload(name, 40_000, 1)
		seen, reviewed := map[string][]byte{}, 0
		for i := range w.events {
			r := w.record(i)
			var event struct {
				ID, Type string
				Data     struct {
					Scan      string `json:"scan_id"`
					Violation string `json:"violation_id"`
				}
			}
			if err := json.Unmarshal(r.Value, &event); err != nil {
				t.Fatalf("%s: %v in %s", name, err, r.Value)
			}
			if len(event.ID) != 36 || len(event.Data.Violation) != 36 || len(r.Key) != 36 ||
				event.Data.Scan != string(r.Key) || event.Type != r.Topic {
				t.Fatalf("%s: key %s in topic %s holds %s", name, r.Key, r.Topic, r.Value)
			}
			first, duplicate := seen[event.ID]
			if duplicate && !bytes.Equal(first, r.Value) {
				t.Fatalf("%s: one id for %s and %s", name, first, r.Value)
			}
			if seen[event.ID] = r.Value; !duplicate && r.Topic == reviews {
				reviewed++
			}
		}
		percent := func(n int) float64 { return math.Round(100 * float64(n) / float64(w.events)) }
		if duplicates := w.events - len(seen); percent(reviewed) != 10 || percent(duplicates) != 5 || len(w.want) != keys {
			t.Errorf("%s has %d reviews, %d duplicates and %d scans", name, reviewed, duplicates, len(w.want))
		}
	}
}

func TestRandomKeysSpreadAScan(t *testing.T) {
	w, keys := newWorkload(randomKeys, 40_000, 1), map[string]bool{}
	for i := range w.events {
		keys[string(w.record(i).Key)] = true
	}
	if len(keys) != w.events || len(w.want) != 200 {
		t.Errorf("%d events of %d scans have %d keys", w.events, len(w.want), len(keys))
	}
}

func TestTheSeedDecidesTheWorkload(t *testing.T) {
	for _, name := range []string{"c", "d"} {
		first, again, other := newWorkload(name, 20_000, 1), newWorkload(name, 20_000, 1), newWorkload(name, 20_000, 2)
		for i := range first.events {
			if !bytes.Equal(first.record(i).Value, again.record(i).Value) {
				t.Fatalf("%s: event %d differs under one seed", name, i)
			}
		}
		if maps.Equal(first.want, other.want) {
			t.Errorf("%s: two seeds give the same scores", name)
		}
	}
}

func TestSmallScansStartAndFinishOverTime(t *testing.T) {
	const n = 200_000
	before, inFlight := map[int32]bool{}, map[int32]bool{}
	for _, e := range scanEvents(n, shape{scans: n / 20, inFlight: 1000}, 1) {
		if !e.review && e.sequence < n/2 {
			before[e.scan] = true
		} else if !e.review && before[e.scan] {
			inFlight[e.scan] = true
		}
	}
	if len(inFlight) < 800 || len(inFlight) > 1000 {
		t.Errorf("%d scans have detections both before and after the middle, want close to 1000", len(inFlight))
	}
}

func TestRecountOfScans(t *testing.T) {
	const falsePositive, approved, critical, high, medium = 0, 2, 0, 1, 2
	got, violations := recountScans([]scanEvent{
		{sequence: 0, violation: 0, review: true, status: falsePositive}, // early
		{sequence: 1, violation: 0, rule: critical, rows: 10},
		{sequence: 2, violation: 1, rule: high, rows: 1000},
		{sequence: 3, violation: 1, review: true, status: falsePositive},
		{sequence: 4, violation: 1, review: true, status: approved},
		{sequence: 3, violation: 1, review: true, status: falsePositive}, // a duplicate, now outdated
		{sequence: 5, violation: 2, rule: medium, rows: 20},
		{sequence: 5, violation: 2, rule: medium, rows: 20},
		{sequence: 6, scan: 1, review: true, status: falsePositive}, // never detected
	})
	want := map[string]outcome{
		// 1.25 of 1000 leaves 99.875, which rounds up.
		scanKey(0): {Points: 9988, Grade: "good", Rows: 1000, High: 1, Medium: 1, FalsePositives: 1},
		scanKey(1): {Points: -1, Grade: "unscored", Rows: -1},
	}
	if !maps.Equal(got, want) || violations != 4 {
		t.Errorf("got %+v with %d violations, want %+v with 4", got, violations, want)
	}
}

func TestRecountOfChanges(t *testing.T) {
	got := recountChanges([]changeEvent{
		{sequence: 0, hasFields: true, fields: [...]uint8{0, 1, 2, 0, 1}, hasSurvey: true},
		{sequence: 1, change: 1, policy: 1, hasFields: true, fields: [...]uint8{2, 0, 2, 2, 2}},
		{sequence: 2, hasSurvey: true, survey: [...]uint8{0, 1, 2}},
	})
	want := map[string]outcome{
		// 62 of 110 is 56.36, and 14 of 30 is 46.67. They weigh 70 to 30.
		changeKey(0): {Points: 5345, Grade: "High", Rows: -1, Policy: "policy-0"},
		// 30 of 120, with the survey pending.
		changeKey(1): {Points: 2500, Grade: "Low", Rows: -1, Policy: "policy-1"},
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestRecountOfTargets(t *testing.T) {
	const critical, high, medium = 0, 1, 2
	got := recountTargets([]targetEvent{
		{scanEvent: scanEvent{sequence: 0, violation: 0, rule: critical, rows: 50}}, // fixed by the second night
		{scanEvent: scanEvent{sequence: 1, violation: 1, rule: high, rows: 50}},
		{scanEvent: scanEvent{sequence: 2, rows: 50}, total: 2},
		{scanEvent: scanEvent{sequence: 3, violation: 1, review: true}}, // outlasts its scan
		{scanEvent: scanEvent{sequence: 4, scan: 1, violation: 1, rule: high, rows: 10}},
		{scanEvent: scanEvent{sequence: 5, scan: 1, violation: 2, rule: medium, rows: 10}},
		{scanEvent: scanEvent{sequence: 6, scan: 1, rows: 10}, total: 2},
		{scanEvent: scanEvent{sequence: 7, scan: 2, rows: 99}, total: 1}, // lacks its detection
		{scanEvent: scanEvent{sequence: 8, scan: 3, rule: critical, rows: 2}, target: 1},
	})
	first, second := targetID(0), targetID(1)
	all := outcome{Points: 8750, Grade: "good", Rows: 12, Critical: 1, Medium: 1, Targets: bands{Warning: 1, Good: 1}, Worst: second}
	want := map[string]outcome{
		"target/" + first:     {Points: 9500, Grade: "good", Rows: 10, Medium: 1, FalsePositives: 1, Resolved: 1, New: 1, LastScan: scanKey(1)[len("scan/"):]},
		"target/" + second:    {Points: 5000, Grade: "warning", Rows: 2, Critical: 1, New: 1},
		"rollup/prod/team-0/": {Points: 9500, Grade: "good", Rows: 10, Medium: 1, Targets: bands{Good: 1}, Worst: first},
		"rollup/prod/team-1/": {Points: 5000, Grade: "warning", Rows: 2, Critical: 1, Targets: bands{Warning: 1}, Worst: second},
		"rollup/prod/":        all,
		rootKey:               all,
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestNightlyScansDifferOnlyInNamingTheirTarget(t *testing.T) {
	events := nightlyEvents(estate{targets: 20, scans: 10, findings: 20}, 1)
	with, without := targetWorkload(nightly, events, true), targetWorkload(noTargets, events, false)
	for i := range events {
		a, b := with.record(i), without.record(i)
		if rest := bytes.Replace(a.Value, []byte(`"target_id":"`+string(a.Key)+`",`), nil, 1); !json.Valid(a.Value) ||
			len(rest) == len(a.Value) || !bytes.Equal(rest, b.Value) {
			t.Fatalf("event %d is %s with its target, and %s without", i, a.Value, b.Value)
		}
	}
	var sum outcome
	for target := range int32(20) {
		o := with.want["target/"+targetID(target)]
		sum.Resolved, sum.New, sum.FalsePositives = sum.Resolved+o.Resolved, sum.New+o.New, sum.FalsePositives+o.FalsePositives
	}
	if len(without.want) != 200 || sum.Resolved == 0 || sum.New == 0 || sum.FalsePositives == 0 {
		t.Errorf("%d scans leave their targets with %+v", len(without.want), sum)
	}
}
