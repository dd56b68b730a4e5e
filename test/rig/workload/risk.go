package workload

import (
	"encoding/json"
	"math/big"
	"slices"
)

func (r *Rules) risk(id string, c *change) object {
	score := object{"kind": "risk", "change_id": id, "risk_score": nil, "risk": nil}
	if c.fields == nil {
		return score
	}
	fields := c.fields.fields
	var answers map[string]any
	if c.survey != nil {
		answers = c.survey.survey
	}
	p := r.policies[slices.IndexFunc(r.policies, func(p policy) bool {
		return p.environment == "" || fields["environment"] == p.environment
	})]

	profile, parameters := part("field", p.profile, fields)
	status := surveyStatus(p.survey, answers)
	overall, share := profile, int64(100)
	score["survey_score"] = nil
	if status == "partial" || status == "complete" {
		survey, questions := part("question", p.survey, answers)
		score["survey_score"], score["questions"], share = survey, questions, p.profileShare
		fromProfile := new(big.Rat).Mul(exact(profile), big.NewRat(share, 100))
		fromSurvey := new(big.Rat).Mul(exact(survey), big.NewRat(100-share, 100))
		overall = rounded(fromProfile.Add(fromProfile, fromSurvey))
	}
	score["risk_score"], score["risk"], score["submitted_risk"] = overall, r.level(exact(overall)), fields["risk"]
	score["policy"], score["profile_score"], score["parameters"] = p.name, profile, parameters
	score["survey_status"], score["provisional"] = status, status == "pending" || status == "partial"
	score["weightage"] = object{"profile": share, "survey": 100 - share}
	return score
}

// part scores a profile or a survey, and lists what each of its parameters earned.
func part(nameKey string, parameters []parameter, values map[string]any) (json.Number, []object) {
	var earned, possible int64
	var items []object
	for _, p := range parameters {
		value := values[p.name]
		item := object{nameKey: p.name, "rule": nil, "weight": p.weight}
		var best, most int64
		for i, r := range p.rules {
			most = max(most, r.score)
			if r.matches(value) && (item["rule"] == nil || r.score > best) {
				item["rule"], best = i+1, r.score
			}
		}
		if value != nil && value != "" {
			item["value"] = value
		}
		item["score"], item["max_score"] = best, most
		items = append(items, item)
		earned += best * p.weight
		possible += most * p.weight
	}
	return rounded(big.NewRat(100*earned, possible)), items
}

func (r rule) matches(value any) bool {
	if r.is != "" {
		return value == r.is
	}
	number, ok := value.(int64)
	return ok && number >= r.atLeast
}

func surveyStatus(questions []parameter, answers map[string]any) string {
	answered := 0
	for _, q := range questions {
		if answer := answers[q.name]; answer != nil && answer != "" {
			answered++
		}
	}
	switch {
	case len(questions) == 0:
		return "none"
	case answered == 0:
		return "pending"
	case answered < len(questions):
		return "partial"
	default:
		return "complete"
	}
}

func (r *Rules) level(points *big.Rat) string {
	for i, level := range []string{"Low", "Medium", "High"} {
		if points.Cmp(whole(r.levels[i])) <= 0 {
			return level
		}
	}
	return "Very High"
}
