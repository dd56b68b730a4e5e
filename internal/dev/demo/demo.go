// Package demo makes up a stream of scans, reviews and change requests.
package demo

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/schemas"
)

// Rules is a rules file that gives the demo's production changes a survey.
//
//go:embed rules.yaml
var Rules []byte

const (
	beat          = 250 * time.Millisecond
	scansAtOnce   = 3
	changesAtOnce = 2
)

type object = map[string]any

// step is one event of a story, or with no type a pause.
type step struct {
	kind schemas.Type
	data object
}

// Play calls send with one event after another, as a structured CloudEvent, until ctx ends.
func Play(ctx context.Context, send func(*schemas.Event, []byte) error) error {
	// The clock in the ids keeps each run's scans apart from those of the run before.
	w := &writer{run: time.Now().Format("0102-150405"), ticket: time.Now().Unix() % 900_000 * 10}
	stories := make([][]step, scansAtOnce+changesAtOnce)
	for {
		for i := range stories {
			if len(stories[i]) == 0 && i < scansAtOnce {
				stories[i] = w.scan()
			} else if len(stories[i]) == 0 {
				stories[i] = w.change()
			}
			next := stories[i][0]
			stories[i] = stories[i][1:]
			if err := next.send(send); err != nil {
				return err
			}
		}
		if err := backoff.Sleep(ctx, beat); err != nil {
			return err
		}
	}
}

func (s step) send(send func(*schemas.Event, []byte) error) error {
	if s.kind == "" {
		return nil
	}
	data, err := json.Marshal(s.data)
	if err != nil {
		return err
	}
	record := &schemas.Record{Value: data, Type: s.kind, Recorded: time.Now()}
	var event schemas.Event
	if err := schemas.Decode(record, &event); err != nil {
		return err
	}
	envelope, err := schemas.Envelope(record)
	if err != nil {
		return err
	}
	return send(&event, envelope)
}

// writer writes the stories.
type writer struct {
	run    string
	scans  int
	ticket int64
}

func pick[T any](choices ...T) T { return choices[rand.N(len(choices))] }

func pause(beats int) []step { return make([]step, beats) }

var (
	datasets = []struct {
		name           string
		rows, findings int
	}{
		{"customers", 400, 40}, {"payments", 60, 50}, {"patient-records", 120, 45},
		{"cloud-accounts", 731, 70}, {"payroll", 90, 12}, {"vendor-contracts", 45, 30},
	}
	checks = []struct{ rule, severity string }{
		{"card-number-in-clear", "critical"}, {"unmasked-national-id", "critical"}, {"consent-missing", "high"},
		{"kept-past-retention", "high"}, {"shared-outside-region", "high"}, {"owner-not-set", "medium"}, {"classification-missing", "medium"},
	}
)

// scan tells of a scan that fills up, completes, and is then reviewed.
func (w *writer) scan() []step {
	set := datasets[w.scans%len(datasets)]
	w.scans++
	id := fmt.Sprintf("%s-%s-%d", set.name, w.run, w.scans)
	story := []step{{schemas.ScanUpdated, object{"scan_id": id, "total_rows_scanned": set.rows}}}
	var found []string
	for n := range set.findings/2 + rand.N(set.findings) {
		check := pick(checks...)
		found = append(found, fmt.Sprintf("finding-%03d", n+1))
		story = append(story, step{schemas.ViolationDetected, object{"scan_id": id, "violation_id": found[n], "severity": check.severity, "rule_id": check.rule}})
		story = append(story, pause(rand.N(2))...)
	}
	story = append(story, step{schemas.ScanUpdated, object{"scan_id": id, "total_rows_scanned": set.rows, "status": "completed"}})
	for _, n := range rand.Perm(len(found))[:len(found)/3] {
		status := pick(schemas.FalsePositive, schemas.FalsePositive, schemas.Approved, schemas.Disputed)
		story = append(story, pause(2+rand.N(4))...)
		story = append(story, step{schemas.ReviewStatusChanged, object{"scan_id": id, "violation_id": found[n], "status": status.String()}})
	}
	return story
}

// change tells of a change request that is filed, and then has its survey answered bit by bit.
func (w *writer) change() []step {
	w.ticket++
	id := fmt.Sprintf("CHG-%d", w.ticket)
	fields := object{
		"title":       pick("Upgrade the orders database", "Rotate the TLS certificates", "Move DNS to the new provider", "Resize the search cluster"),
		"environment": pick("production", "production", "production", "staging"), "risk": pick("Low", "Low", "Medium"),
		"impact": pick("High", "Medium", "Low"), "priority": pick("High", "Medium", "Low"), "change_type": pick("minor", "major", "emergency"),
		"backout_plan":       pick("", "Restore the last snapshot", "Roll back the release"),
		"planned_start_date": time.Now().Add(time.Duration(6+rand.N(200)) * time.Hour).UTC().Truncate(time.Hour),
	}
	tested := pick("Yes", "Partly", "No")
	var story []step
	for _, part := range []object{{"fields": fields}, {"survey": object{"tested": tested}}, {"survey": object{"tested": tested, "downtime": pick("Yes", "No")}}} {
		part["change_id"] = id
		story = append(append(story, step{schemas.ChangeRequestUpdated, part}), pause(15+rand.N(30))...)
	}
	return story
}
