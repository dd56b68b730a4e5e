package web

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

// tally counts violations by severity.
type tally map[string]int64

func (t tally) total() (n int64) {
	for _, count := range t {
		n += count
	}
	return n
}

func weigh(rules *scoring.Rules, t tally) json.Number {
	var scan scoring.Scan
	for name, count := range t {
		scan.Severities = append(scan.Severities, scoring.SeverityCount{Name: name, Count: count})
	}
	return rules.Compliance("", &scan).WeightedViolations
}

// countsWithout returns the counts of a scan or a target were some of its counted violations false positives.
func countsWithout(e *state.Entity, dismissed tally) *scoring.Scan {
	scan := e.Counts()
	scan.Severities, scan.FalsePositives = slices.Clone(scan.Severities), scan.FalsePositives+dismissed.total()
	for i := range scan.Severities {
		scan.Severities[i].Count -= dismissed[scan.Severities[i].Name]
	}
	return &scan
}

func scoreWithout(rules *scoring.Rules, e *state.Entity, dismissed tally) *schemas.Points {
	return rules.Compliance(e.Key.ID, countsWithout(e, dismissed)).Score
}

// gain is the difference of two rounded scores, so that a reader can check it.
func gain(from, to *schemas.Points) *schemas.Points {
	if from == nil {
		return nil
	}
	return new(*to - *from)
}

type rankedRule struct {
	RuleID       *string         `json:"rule_id"`
	Violations   int64           `json:"violations"`
	Summary      tally           `json:"violation_summary"`
	Weighted     json.Number     `json:"weighted_violations"`
	ScoreIfFixed *schemas.Points `json:"score_if_fixed"`
	Gain         *schemas.Points `json:"gain"`

	id       string
	weighted decimal.Decimal
}

type rulePage struct {
	Items      []*rankedRule `json:"items"`
	NextCursor *string       `json:"next_cursor"`
	Total      int           `json:"total"`
	Revision   int64         `json:"revision"`
}

func (a *api) rankedRules(kind schemas.Kind) query {
	return func(ctx context.Context, r *request) (any, error) {
		limit, place, err := r.paging()
		if err != nil {
			return nil, err
		}
		d, rules, err := a.detail(ctx, r.key(kind), nil, true)
		if err != nil {
			return nil, err
		}
		if err := checkRules(d.Entity, rules); err != nil {
			return nil, err
		}
		ranked := rank(rules, d.Rules)
		start, _ := strconv.Atoi(place)
		start = min(max(start, 0), len(ranked))
		page := rulePage{Items: ranked[start:min(start+limit, len(ranked))], Total: len(ranked), Revision: d.Revision}
		if start+limit < len(ranked) {
			page.NextCursor = r.cursor(strconv.Itoa(start + limit))
		}
		now := scoreWithout(rules, d.Entity, nil)
		for _, rule := range page.Items {
			rule.ScoreIfFixed = scoreWithout(rules, d.Entity, rule.Summary)
			rule.Gain = gain(now, rule.ScoreIfFixed)
		}
		return page, nil
	}
}

// rank orders rules by their weight. That is also the order of their gains, and it still
// tells them apart where rounding or a score held at 0 makes the gains equal.
func rank(rules *scoring.Rules, counts []state.RuleCount) []*rankedRule {
	ranked, byID := []*rankedRule{}, map[string]*rankedRule{}
	for _, c := range counts {
		if byID[c.Rule] == nil {
			byID[c.Rule] = &rankedRule{id: c.Rule, RuleID: orNull(c.Rule), Summary: tally{}}
			ranked = append(ranked, byID[c.Rule])
		}
		byID[c.Rule].Summary[c.Severity] += c.Count
	}
	for _, rule := range ranked {
		rule.Violations, rule.Weighted = rule.Summary.total(), weigh(rules, rule.Summary)
		rule.weighted = exact(rule.Weighted)
	}
	slices.SortFunc(ranked, func(a, b *rankedRule) int {
		return cmp.Or(b.weighted.Compare(a.weighted), cmp.Compare(b.Violations, a.Violations), cmp.Compare(a.id, b.id))
	})
	return ranked
}
