package web

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

type changeExplanation struct {
	ID         string                    `json:"id"`
	Score      json.RawMessage           `json:"score"`
	Ticket     tickets.Summary           `json:"ticket"`
	Parameters []scoring.Description     `json:"parameters"`
	Questions  []scoring.Description     `json:"questions"`
	Levels     map[string]schemas.Points `json:"levels"`
	Inputs     inputs                    `json:"inputs"`
}

type inputs struct {
	Fields []scoring.Input `json:"fields"`
	Survey []scoring.Input `json:"survey"`
}

func explainChange(rules *scoring.Rules, change *scoring.Change, score *schemas.RiskScore, data []byte) changeExplanation {
	out := changeExplanation{ID: score.ChangeID, Score: data, Ticket: tickets.Summarize(change.Fields.JSON), Levels: rules.Summary().Levels}
	out.Parameters, out.Questions = rules.Describe(score)
	out.Inputs.Fields, out.Inputs.Survey = rules.Inputs(change)
	return out
}

func (a *api) change(ctx context.Context, r *request) (any, error) {
	e, inForce, err := a.entity(ctx, r.key(schemas.Change))
	if err != nil {
		return nil, err
	}
	var score schemas.RiskScore
	if err := cmp.Or(checkRules(e, inForce.Rules), json.Unmarshal(e.Data(), &score)); err != nil {
		return nil, err
	}
	return explainChange(inForce.Rules, &e.Change, &score, e.Data()), nil
}

func (a *api) whatIfChange(ctx context.Context, r *request) (any, error) {
	members, err := r.members("change_id", "base", "fields", "survey", "time", "version")
	if err != nil {
		return nil, err
	}
	base, timed := members["base"], members["time"] != "" && members["time"] != `""`
	delete(members, "base")
	var baseID string
	if base != "" {
		if baseID, err = readID("base", base); err != nil {
			return nil, err
		}
	}
	members["change_id"] = cmp.Or(members["change_id"], base, `"draft"`)
	if !timed {
		members["time"] = strconv.Quote(time.Now().Format(time.RFC3339Nano))
	}
	event, err := asEvent(schemas.ChangeRequestUpdated, members)
	if err != nil {
		return nil, err
	}
	// Before recovery the rules of --rules may not be in force yet.
	inForce, err := a.inForce()
	if err != nil {
		return nil, err
	}
	var change scoring.Change
	change.Merge(event, scoring.Origin{})
	if base != "" {
		stored, _, err := a.entity(ctx, schemas.Key{Kind: schemas.Change, ID: baseID})
		if err != nil {
			return nil, err
		}
		// The fields keep their time, or the mere passing of it would show as the effect of an edit.
		if !timed && stored.Change.Fields.JSON != "" {
			change.Fields.Stamp = stored.Change.Fields.Stamp
		}
		if event.Survey == "" || event.Survey == "{}" {
			change.Survey.Stamp = stored.Change.Survey.Stamp
		}
		change.Fields.JSON, change.Survey.JSON = edited(stored.Change.Fields.JSON, event.Fields), edited(stored.Change.Survey.JSON, event.Survey)
	}
	score := inForce.Rules.Risk(event.ID, &change)
	return explainChange(inForce.Rules, &change, &score, score.AppendJSON(nil)), nil
}

// survey sends a change's survey with some answers replaced, in an event that outranks the latest.
func (a *api) survey(ctx context.Context, r *request) (any, error) {
	members, err := r.members("change_id", "survey")
	if err != nil {
		return nil, err
	}
	if members["survey"] == "" {
		return nil, badField("survey", "is missing")
	}
	event, err := asEvent(schemas.ChangeRequestUpdated, members)
	if err != nil {
		return nil, err
	}
	stored, _, err := a.entity(ctx, schemas.Key{Kind: schemas.Change, ID: event.ID})
	if err != nil {
		return nil, err
	}
	now := time.Now()
	// Surveys are ordered as the reviews of a scan's violation are.
	next, ok := outrank(&scoring.Violation{Review: stored.Change.Survey.Stamp}, &scoring.Violation{}, schemas.Pending, now)
	if !ok {
		return nil, refuse(http.StatusConflict, "outranked", "the latest survey has the highest version and a time far ahead, so none can outrank it yet")
	}
	answers := json.RawMessage(cmp.Or(edited(stored.Change.Survey.JSON, event.Survey), "{}"))
	envelope, err := json.Marshal(map[string]any{
		"specversion": "1.0", "id": rand.Text(), "source": "/scorestream/surveys", "type": event.Type, "time": next.Time,
		"data": map[string]any{"change_id": event.ID, "survey": answers, "version": next.Version},
	})
	if err != nil {
		return nil, err
	}
	var d delivery
	if p := a.add(&d, &schemas.Record{Value: envelope, Headers: structured, Recorded: now}); p != nil {
		return nil, p
	}
	return a.publish(ctx, d)
}
