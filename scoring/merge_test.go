package scoring

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorestream/scorestream/schemas"
)

type record struct {
	schemas.Event
	at Origin
}

// drawLog draws from few ids, versions and times, so that updates collide and tie.
func drawLog(t *rapid.T) []record {
	pick := func(label string, from ...string) string { return rapid.SampledFrom(from).Draw(t, label) }
	upTo := func(label string, n int64) int64 { return rapid.Int64Range(0, n).Draw(t, label) }
	log := make([]record, 1+upTo("length", 60))
	for i := range log {
		e := schemas.Event{ID: pick("id", "a", "b"), Version: upTo("version", 1), Time: upTo("time", 2)}
		switch upTo("type", 5) {
		case 0, 1, 2:
			e.Type, e.Severity = schemas.ViolationDetected, pick("severity", "critical", "high", "medium", "odd")
			e.ViolationID, e.Status = fmt.Sprint(upTo("violation", 5)), schemas.Status(upTo("status", 3))
			if e.HasRows = upTo("has rows", 1) == 1; e.HasRows {
				e.Rows = upTo("rows", 30)
			}
		case 3:
			e.Type = schemas.ReviewStatusChanged
			e.ViolationID, e.Status = fmt.Sprint(upTo("violation", 5)), schemas.Status(upTo("status", 3))
		case 4:
			e.Type, e.HasRows, e.Rows, e.Completed = schemas.ScanUpdated, true, upTo("rows", 30), upTo("completed", 1) == 1
		default:
			e.Type = schemas.ChangeRequestUpdated
			e.Fields, e.Survey = pick("fields", "", `{}`, `{"f":1}`, `{"f":2}`), pick("survey", "", `{}`, `{"f":1}`, `{"f":2}`)
		}
		log[i] = record{e, Origin{pick("topic", "x", "y"), int32(upTo("partition", 1)), int64(i)}}
	}
	return log
}

// recount scores a log with no running state: it sorts it, and lets later records overwrite earlier ones.
func recount(log []record) map[string]string {
	order := func(r record) string {
		return fmt.Sprintf("%d %d %s %d %03d", r.Version, r.Time, r.at.Topic, r.at.Partition, r.at.Offset)
	}
	byOrder := map[string]record{}
	for _, r := range log {
		byOrder[order(r)] = r
	}
	byKey := map[schemas.Key][]record{}
	for _, position := range slices.Sorted(maps.Keys(byOrder)) {
		r := byOrder[position]
		byKey[r.Key()] = append(byKey[r.Key()], r)
	}
	scores := map[string]string{}
	for key, records := range byKey {
		if key.Kind == schemas.Scan {
			scores["scan "+key.ID] = recountScan(records)
		} else {
			scores["change "+key.ID] = recountChange(records)
		}
	}
	return scores
}

func recountScan(records []record) string {
	detections, reviews := map[string]record{}, map[string]schemas.Status{}
	rows, final := int64(-1), int64(-1)
	for _, r := range records {
		switch {
		case r.Type == schemas.ViolationDetected:
			detections[r.ViolationID] = r
		case r.Type == schemas.ReviewStatusChanged:
			reviews[r.ViolationID] = r.Status
		case r.Completed:
			final = r.Rows
		}
		if r.HasRows {
			rows = max(rows, r.Rows)
		}
	}
	counts, dismissed := map[string]int64{"critical": 0, "high": 0, "medium": 0}, 0
	for id, detection := range detections {
		status, reviewed := reviews[id]
		if !reviewed {
			status = detection.Status
		}
		if status == schemas.FalsePositive {
			dismissed++
		} else {
			counts[detection.Severity]++
		}
	}
	if final >= 0 {
		rows = final
	}
	score := "null"
	if rows >= 0 {
		_, points := recountCompliance(map[string]string{"critical": "1", "high": "3/4", "medium": "1/2"}, counts, rows)
		score = fmt.Sprint(points, " of ", rows)
	}
	return fmt.Sprintln(score, counts, dismissed, final >= 0)
}

const recountRules = `
risk:
  policies: [{name: All, profile: p, survey: s, weightage: {profile: 70, survey: 30}}]
  profiles: {p: [{field: f, rules: &rules [{is: 1, score: 1}, {is: 2, score: 4}]}]}
  surveys: {s: [{question: f, rules: *rules}]}`

func recountChange(records []record) string {
	fields, survey := "", "{}"
	for _, r := range records {
		if r.Fields != "" {
			fields = r.Fields
		}
		if r.Survey != "" {
			survey = r.Survey
		}
	}
	part := map[string]schemas.Points{`{"f":1}`: 25_00, `{"f":2}`: 100_00}
	switch {
	case fields == "":
		return "null"
	case survey == "{}":
		return part[fields].String()
	}
	return ((part[fields]*70 + part[survey]*30) / 100).String()
}

func TestAnyOrderAndRepetitionEndsInTheRecount(t *testing.T) {
	rules := mustParse(t, recountRules)
	rapid.Check(t, func(t *rapid.T) {
		log := drawLog(t)
		repeats := rapid.SliceOfN(rapid.SampledFrom(log), 0, 60).Draw(t, "repeats")
		state, seen := newLedger(), map[Origin]bool{}
		for _, r := range rapid.Permutation(slices.Concat(log, repeats)).Draw(t, "delivery") {
			if changed := state.apply(t, &r.Event, r.at); changed && seen[r.at] {
				t.Fatalf("a repeat of %+v reported a change", r)
			}
			seen[r.at] = true
		}
		got := map[string]string{}
		for id, scan := range state.scans {
			s, score := rules.Compliance(id, scan), "null"
			if s.Score != nil {
				score = fmt.Sprint(*s.Score, " of ", *s.Rows)
			}
			got["scan "+id] = fmt.Sprintln(score, s.ViolationSummary, s.FalsePositives, s.ScanStatus == "completed")
		}
		for id, change := range state.changes {
			got["change "+id] = toJSON(t, rules.Risk(id, change).Score)
		}
		if want := recount(log); !maps.Equal(got, want) {
			t.Fatalf("got %q\nwant %q", got, want)
		}
	})
}
