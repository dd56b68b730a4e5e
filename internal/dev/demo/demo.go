// Package demo makes up a stream of nightly scans, reviews and change requests.
package demo

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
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
	changesAtOnce = 2
)

type object = map[string]any

// step is one event of a story, or with no type a pause of one beat.
type step struct {
	kind schemas.Type
	data object
}

// Play calls send with one event after another, as a structured CloudEvent, until ctx ends.
func Play(ctx context.Context, send func(*schemas.Event, []byte) error) error {
	// The clock in the ids keeps each run's scans apart from those of the run before.
	now := time.Now()
	w := &writer{ticket: now.Unix() % 900_000 * 10}
	tellers := slices.Repeat([]func() []step{w.change}, changesAtOnce)
	for _, t := range estate() {
		tellers = append(tellers, func() []step { return t.night(now.Format("0102-150405")) })
	}
	stories := make([][]step, len(tellers))
	for {
		for i, tell := range tellers {
			for paused := false; !paused; stories[i] = stories[i][1:] {
				if len(stories[i]) == 0 {
					stories[i] = tell()
				}
				paused = stories[i][0].kind == ""
				if err := stories[i][0].send(send); err != nil {
					return err
				}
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

// writer writes the stories of changes.
type writer struct{ ticket int64 }

func pick[T any](choices ...T) T { return choices[rand.N(len(choices))] }

func pause(beats int) []step { return make([]step, beats) }

// change tells of a change request that is filed, and then has its survey answered bit by bit.
func (w *writer) change() []step {
	w.ticket++
	id := fmt.Sprintf("CHG-%d", w.ticket)
	fields := object{
		"title":       pick("Upgrade the orders database", "Rotate the TLS certificates", "Move DNS to the new provider", "Resize the search cluster"),
		"environment": pick("production", "production", "production", "staging"), "risk": pick("Low", "Low", "Medium"),
		"impact": pick("High", "Medium", "Low"), "priority": pick("High", "Medium", "Low"), "change_type": pick("minor", "major", "emergency"),
		"status":             pick("Planning", "Approval", "Approval", "Pending Release", "Closed"),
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
