package scoring

import (
	"math/big"
	"slices"

	"github.com/scorestream/scorestream/schemas"
)

var levelNames = [...]string{"Low", "Medium", "High", "Very High"}

// policy says which profile and survey score the changes that match its condition.
type policy struct {
	name            string
	line            int
	when            *condition // Nil matches every change.
	profile, survey *rubric    // One may be nil.
	weightage       schemas.Weightage
	// The weightages, as whole numbers of a common unit.
	profileShare, surveyShare *big.Int
}

// Risk computes the score of the change with the given id. It leaves Revision zero.
func (r *Rules) Risk(id string, c *Change) schemas.RiskScore {
	score := schemas.RiskScore{
		Kind:          "risk",
		ChangeID:      id,
		SubmittedRisk: []byte("null"),
		SurveyStatus:  "none",
		Weightage:     schemas.Weightage{Profile: "0", Survey: "0"},
		Parameters:    []schemas.Item{},
		Questions:     []schemas.Item{},
		Warnings:      []string{},
		RulesVersion:  r.version,
	}
	if c.Fields.JSON == "" {
		score.Reason = "no event has given the change's fields yet"
		return score
	}
	e, ok := newEvaluation(r, c)
	if !ok {
		score.Reason = "the change's fields or survey are not a JSON object"
		return score
	}
	p := r.policies[slices.IndexFunc(r.policies, func(p *policy) bool { return p.when == nil || p.when.holds(e) })]
	score.Policy, score.Weightage = new(p.name), p.weightage
	score.SubmittedRisk = e.echo(e.value(&r.riskField))
	if p.profile != nil {
		score.Parameters, score.ProfileScore = p.profile.score(e)
	}
	if p.survey != nil {
		score.Questions, score.SurveyScore = p.survey.score(e)
		score.SurveyStatus = p.survey.status(e)
		score.Provisional = score.SurveyStatus != "complete"
	}
	score.Warnings = append(score.Warnings, e.warnings...)

	if score.SurveyStatus == "pending" {
		score.SurveyScore = nil
		if p.profileShare.Sign() == 0 {
			score.Reason = "the survey is pending, and the policy gives it all the weightage"
			return score
		}
		score.Weightage = schemas.Weightage{Profile: "100", Survey: "0"}
	}
	overall := p.combine(score.ProfileScore, score.SurveyScore)
	score.Score, score.Level = new(overall), new(r.level(overall))
	return score
}

// combine returns the overall score from the two rounded parts, of which one may be nil.
func (p *policy) combine(profile, survey *schemas.Points) schemas.Points {
	switch {
	case survey == nil:
		return *profile
	case profile == nil:
		return *survey
	}
	var earned, part, possible big.Int
	earned.Mul(big.NewInt(int64(*profile)), p.profileShare)
	earned.Add(&earned, part.Mul(big.NewInt(int64(*survey)), p.surveyShare))
	possible.Mul(part.Add(p.profileShare, p.surveyShare), big.NewInt(int64(fullScore)))
	return percent(&earned, &possible)
}

func (r *Rules) level(points schemas.Points) string {
	for i, end := range r.levelEnds {
		if points <= end {
			return levelNames[i]
		}
	}
	return levelNames[len(r.levelEnds)]
}
