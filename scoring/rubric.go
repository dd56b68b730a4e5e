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
	// wantsWords warns of a value that no rule knows. Only the built-in profile has it.
	wantsWords bool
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
	}
}

func (s *rubric) score(e *evaluation) ([]schemas.Item, *schemas.Points) {
	var earned big.Int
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
			earned.Add(&earned, &r.points)
		} else if it.wantsWords {
			warnOfUnknownWord(e, v)
		}
	}
	if s.possible.Sign() == 0 {
		return items, new(schemas.Points)
	}
	return items, new(percent(&earned, &s.possible))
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
