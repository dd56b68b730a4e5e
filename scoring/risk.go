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
	// smallShares is set if their sum times a full score fits in 64 bits.
	smallShares bool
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
	defer e.release()
	p := r.policyOf(e)
	// One allocation holds all that the score points to.
	held := &struct {
		policy, level            string
		overall, profile, survey schemas.Points
	}{policy: p.name}
	score.Policy, score.Weightage = &held.policy, p.weightage
	score.SubmittedRisk = e.echo(e.value(&r.riskField))
	var worstProfile, worstSurvey schemas.Points
	if p.profile != nil {
		score.Parameters, held.profile, worstProfile = p.profile.score(e)
		score.ProfileScore = &held.profile
	}
	if p.survey != nil {
		score.Questions, held.survey, worstSurvey = p.survey.score(e)
		score.SurveyScore, score.SurveyStatus = &held.survey, p.survey.status(e)
		score.Provisional = score.SurveyStatus != "complete"
	}
	held.overall = p.combine(held.profile, held.survey)
	if score.SurveyStatus == "pending" {
		score.SurveyScore = nil
		if p.profileShare.Sign() == 0 {
			score.Reason = "the survey is pending, and the policy gives it all the weightage"
			score.Warnings = append(score.Warnings, e.warnings...)
			return score
		}
		held.overall, score.Weightage = held.profile, schemas.Weightage{Profile: "100", Survey: "0"}
	}

	level := r.level(held.overall)
	if f := r.floorAbove(level, e); f != nil {
		level, score.Floor = f.level, f.name
	}
	held.level = levelNames[level]
	score.Score, score.Level = &held.overall, &held.level
	if worst := p.combine(worstProfile, worstSurvey); worst > held.overall {
		score.WorstCase = &schemas.WorstCase{Score: worst, Level: levelNames[max(level, r.level(worst))]}
	}
	score.Warnings = append(score.Warnings, e.warnings...)
	return score
}

func (r *Rules) policyOf(e *evaluation) *policy {
	return r.policies[slices.IndexFunc(r.policies, func(p *policy) bool { return p.when == nil || p.when.holds(e) })]
}

// combine returns the overall score from the two rounded parts. A part that the policy lacks has no share.
func (p *policy) combine(profile, survey schemas.Points) schemas.Points {
	if p.smallShares {
		a, b := p.profileShare.Uint64(), p.surveyShare.Uint64()
		return percent64(uint64(profile)*a+uint64(survey)*b, (a+b)*uint64(fullScore))
	}
	var earned, part, possible big.Int
	earned.Mul(big.NewInt(int64(profile)), p.profileShare)
	earned.Add(&earned, part.Mul(big.NewInt(int64(survey)), p.surveyShare))
	possible.Mul(part.Add(p.profileShare, p.surveyShare), big.NewInt(int64(fullScore)))
	return percent(&earned, &possible)
}

// level returns a position in levelNames.
func (r *Rules) level(points schemas.Points) int {
	for i, end := range r.levelEnds {
		if points <= end {
			return i
		}
	}
	return len(r.levelEnds)
}
