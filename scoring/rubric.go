package scoring

import (
	"encoding/json"
	"math/big"
	"slices"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/schemas"
)

// rubric is a profile or a survey: the two are scored alike.
type rubric struct {
	name  string
	line  int
	items []*item
	// possible is Σ(maximum × weight), in the unit of its rules' points.
	possible big.Int
}

// item is a profile's parameter or a survey's question.
type item struct {
	reference
	text   string
	weight json.Number
	// rules are sorted by score, highest first, with ties in configured order.
	rules []*rule
	// reads is how its rules look at a value, and listsAllWords that they are meant to name every word that it can be.
	reads         reading
	listsAllWords bool
	// builtIn is set in the built-in profile, which its user has not written.
	builtIn bool
}

type rule struct {
	test
	position int // As configured, from 1.
	score    decimal.Decimal
	shown    json.Number
	// points is score × weight, as a whole number of a unit common to the rubric.
	points big.Int
}

// prepare sorts the rules and multiplies them out by the items' weights, so that scoring only adds.
func (s *rubric) prepare(weights []decimal.Decimal) {
	var scorePlaces, weightPlaces int
	for i, it := range s.items {
		weightPlaces = max(weightPlaces, weights[i].Places())
		for _, r := range it.rules {
			scorePlaces = max(scorePlaces, r.score.Places())
		}
	}
	for i, it := range s.items {
		it.weight = json.Number(weights[i].String())
		slices.SortStableFunc(it.rules, func(a, b *rule) int { return b.score.Compare(a.score) })
		for rank, r := range it.rules {
			r.shown = json.Number(r.score.String())
			r.points.Mul(r.score.Units(scorePlaces), weights[i].Units(weightPlaces))
			if rank == 0 {
				s.possible.Add(&s.possible, &r.points)
			}
		}
		it.classify()
	}
}

// score returns the items and their score, and the score with every open item at its maximum.
func (s *rubric) score(e *evaluation) (items []schemas.Item, score, worst schemas.Points) {
	earned, unknown := e.earned.SetInt64(0), e.unknown.SetInt64(0)
	items, positions := make([]schemas.Item, len(s.items)), make([]int, len(s.items))
	for i, it := range s.items {
		v := e.value(&it.reference)
		out := &items[i]
		*out = schemas.Item{Value: e.echo(v), Score: "0", MaxScore: it.rules[0].shown, Weight: it.weight}
		if it.inSurvey {
			out.Question = it.label
		} else {
			out.Field = it.label
		}
		if match := slices.IndexFunc(it.rules, func(r *rule) bool { return r.matches(e, v) }); match >= 0 {
			r := it.rules[match]
			positions[i] = r.position
			out.Rule, out.Score = &positions[i], r.shown
			earned.Add(earned, &r.points)
		} else if out.Open = it.isOpen(e, v); out.Open {
			unknown.Add(unknown, &it.rules[0].points)
		}
	}
	if s.possible.Sign() == 0 {
		return items, 0, 0
	}
	if score = percent(earned, &s.possible); unknown.Sign() == 0 {
		return items, score, score
	}
	return items, score, percent(earned.Add(earned, unknown), &s.possible)
}

// status says how much of a survey is answered.
func (s *rubric) status(e *evaluation) string {
	answered := 0
	for _, it := range s.items {
		if !e.value(&it.reference).empty {
			answered++
		}
	}
	switch answered {
	case 0:
		return "pending"
	case len(s.items):
		return "complete"
	}
	return "partial"
}
