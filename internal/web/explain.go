package web

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

// checkRules refuses to explain a score by other rules than those that computed it.
func checkRules(e *state.Entity, rules *scoring.Rules) error {
	var stored struct {
		Version string `json:"rules_version"`
	}
	if err := json.Unmarshal(e.Data(), &stored); err != nil {
		return err
	}
	if stored.Version != rules.Version() {
		return refuse(http.StatusServiceUnavailable, "rescoring", "the rules have just changed, and this score is being recomputed")
	}
	return nil
}

// scanExplanation explains the score of a scan or a target.
type scanExplanation struct {
	ID             string                    `json:"id"`
	Score          json.RawMessage           `json:"score"`
	Terms          []term                    `json:"terms"`
	GreatestWeight json.Number               `json:"greatest_weight"`
	Bands          map[string]schemas.Points `json:"bands"`
	// Clean tells a scan with no counted violation from one whose score only rounds to 100.
	Clean  bool `json:"clean"`
	Sealed bool `json:"sealed"`
	// TargetID is the target that a scan is a run of.
	TargetID string `json:"target_id,omitempty"`
	// LastScanBegan and MissingViolations are a target's.
	LastScanBegan     *time.Time `json:"last_scan_began,omitempty"`
	MissingViolations int64      `json:"missing_violations,omitempty"`
}

// term is one severity's part of a scan's weighted violations.
type term struct {
	Severity string      `json:"severity"`
	Count    int64       `json:"count"`
	Weight   json.Number `json:"weight"`
	Weighted json.Number `json:"weighted_violations"`
}

func (a *api) compliance(kind schemas.Kind) query {
	return func(ctx context.Context, r *request) (any, error) {
		e, inForce, err := a.entity(ctx, r.key(kind))
		if err != nil {
			return nil, err
		}
		rules, counts := inForce.Rules, e.Counts()
		if err := checkRules(e, rules); err != nil {
			return nil, err
		}
		out := scanExplanation{
			ID: r.id, Score: e.Data(), Terms: []term{}, GreatestWeight: rules.GreatestWeight(), Bands: rules.Summary().Bands, Sealed: e.Sealed,
			Clean: counts.HasRows && !e.Incomplete, TargetID: e.RunOf.ID,
		}
		if t := e.Target; t != nil {
			if t.Last.ID != "" {
				out.LastScanBegan = new(timeOf(t.Last.Began))
			}
			if len(t.Awaited) > 0 {
				out.MissingViolations = t.Awaited[0].Missing
			}
		}
		for _, s := range counts.Severities {
			out.Clean = out.Clean && s.Count == 0
			weight, _ := rules.Weight(s.Name)
			out.Terms = append(out.Terms, term{s.Name, s.Count, weight, weigh(rules, tally{s.Name: s.Count})})
		}
		slices.SortFunc(out.Terms, func(a, b term) int {
			return cmp.Or(exact(b.Weight).Compare(exact(a.Weight)), cmp.Compare(a.Severity, b.Severity))
		})
		return out, nil
	}
}

type rollupExplanation struct {
	ID             string                    `json:"id"`
	Score          json.RawMessage           `json:"score"`
	GreatestWeight json.Number               `json:"greatest_weight"`
	Bands          map[string]schemas.Points `json:"bands"`
}

func (a *api) rollup(ctx context.Context, r *request) (any, error) {
	e, inForce, err := a.entity(ctx, r.key(schemas.Rollup))
	if err != nil {
		return nil, err
	}
	rules := inForce.Rules
	return rollupExplanation{e.Key.ID, e.Data(), rules.GreatestWeight(), rules.Summary().Bands}, checkRules(e, rules)
}

func exact(n json.Number) decimal.Decimal {
	d, _ := decimal.Parse(string(n))
	return d
}
