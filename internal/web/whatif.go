package web

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

const maxDismissed = 1000

// asEvent reads the members of a request by the rules for events, so that a value means the same in both.
func asEvent(eventType schemas.Type, members map[string]string) (*schemas.Event, error) {
	var flat jsonscan.Object
	flat.AddString("type", string(eventType))
	for name, value := range members {
		flat.Add(name, value)
	}
	var event schemas.Event
	// With no record's timestamp, any time is taken: what is not stored can outrank nothing.
	if err := schemas.Decode(&schemas.Record{Value: flat.Close()}, &event); err != nil {
		return nil, rejected("invalid_request", err)
	}
	return &event, nil
}

type scanWhatIf struct {
	Current   json.RawMessage `json:"current"`
	Score     json.RawMessage `json:"score"`
	Gain      *schemas.Points `json:"gain"`
	Dismissed int64           `json:"dismissed"`
	Unmatched dismissal       `json:"unmatched"`
}

// dismissal holds sorted ids, each once.
type dismissal struct {
	Violations []string `json:"violation_ids"`
	Rules      []string `json:"rule_ids"`
}

func (a *api) whatIfDismissed(kind schemas.Kind) query {
	return func(ctx context.Context, r *request) (any, error) {
		id, asked, err := readDismissal(r, string(kind)+"_id")
		if err != nil {
			return nil, err
		}
		d, rules, err := a.detail(ctx, schemas.Key{Kind: kind, ID: id}, asked.Violations, len(asked.Rules) > 0)
		if err != nil {
			return nil, err
		}
		if err := checkRules(d.Entity, rules); err != nil {
			return nil, err
		}
		dismissed, metRules, metViolations := tally{}, map[string]bool{}, map[string]bool{}
		for _, c := range d.Rules {
			if _, named := slices.BinarySearch(asked.Rules, c.Rule); named {
				dismissed[c.Severity] += c.Count
				metRules[c.Rule] = true
			}
		}
		dismissedNew, err := a.countNew(ctx, d.Entity, metRules)
		if err != nil {
			return nil, err
		}
		for _, v := range d.Violations {
			if metViolations[v.ID] = d.Counted(&v.Violation); metViolations[v.ID] && !metRules[v.RuleID] {
				if dismissed[v.Severity]++; d.Target != nil && d.Target.IsNew(&v.Violation) {
					dismissedNew++
				}
			}
		}
		return scanWhatIf{
			Current: d.Data(), Score: scoreJSONWithout(rules, d.Entity, dismissed, dismissedNew), Dismissed: dismissed.total(),
			Gain: gain(scoreWithout(rules, d.Entity, nil), scoreWithout(rules, d.Entity, dismissed)),
			Unmatched: dismissal{
				Violations: slices.DeleteFunc(asked.Violations, func(id string) bool { return metViolations[id] }),
				Rules:      slices.DeleteFunc(asked.Rules, func(id string) bool { return metRules[id] }),
			},
		}, nil
	}
}

// countNew counts a target's new violations of some rules. The counts by rule do not tell which are new, so it reads them all.
func (a *api) countNew(ctx context.Context, e *state.Entity, rules map[string]bool) (n int64, err error) {
	const pageSize = 10_000
	if e.Target == nil || e.Target.New == 0 || len(rules) == 0 {
		return 0, nil
	}
	isNew := func(e *state.Entity, v *state.Violation) bool { return rules[v.RuleID] && e.Target.IsNew(&v.Violation) }
	for after, more := "", true; more; more = after != "" {
		now, found, next, err := a.Store.Violations(ctx, e.Key, after, pageSize, isNew)
		if err != nil {
			return 0, err
		}
		if !now.SameWrite(e) {
			return 0, refuse(http.StatusServiceUnavailable, "changing", "the target's violations changed while they were read: ask again")
		}
		n, after = n+int64(len(found)), next
	}
	return n, nil
}

func scoreJSONWithout(rules *scoring.Rules, e *state.Entity, dismissed tally, dismissedNew int64) []byte {
	if e.Target == nil {
		score := rules.Compliance(e.Key.ID, countsWithout(e, dismissed))
		score.Incomplete = e.Incomplete
		return score.AppendJSON(nil)
	}
	target := *e.Target
	target.Counts, target.New = *countsWithout(e, dismissed), target.New-dismissedNew
	score := target.Score(rules, e.Key.ID)
	score.Incomplete = e.Incomplete
	return score.AppendJSON(nil)
}

func readDismissal(r *request, idField string) (id string, d dismissal, err error) {
	members, err := r.members(idField, "violation_ids", "rule_ids")
	if err != nil {
		return "", d, err
	}
	if id, err = readID(idField, cmp.Or(members[idField], "null")); err != nil {
		return "", d, err
	}
	if d.Violations, err = readIDs("violation_ids", members["violation_ids"]); err != nil {
		return "", d, err
	}
	d.Rules, err = readIDs("rule_ids", members["rule_ids"])
	return id, d, err
}

// readID borrows the smallest event that has an id.
func readID(field, raw string) (string, error) {
	event, err := asEvent(schemas.ScanUpdated, map[string]string{"scan_id": raw, "total_rows_scanned": "0"})
	if err != nil {
		_, fault, _ := strings.Cut(err.Error(), ": ")
		return "", badField(field, "%s", fault)
	}
	return event.ID, nil
}

func readIDs(field, raw string) (ids []string, err error) {
	var items []json.RawMessage
	if json.Unmarshal([]byte(cmp.Or(raw, "[]")), &items) != nil || len(items) > maxDismissed {
		return nil, badField(field, "must be a list of up to %d ids", maxDismissed)
	}
	ids = make([]string, len(items))
	for i, item := range items {
		if ids[i], err = readID(field, string(item)); err != nil {
			return nil, err
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}
