package scoring

import (
	"slices"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// Description puts one item of a risk score into words.
type Description struct {
	// Text is a question's configured text, if it has one.
	Text string `json:"text,omitempty"`
	// Rule is the rule that matched, such as "is high" or "within 48h", if one did.
	Rule string `json:"rule,omitempty"`
}

// Describe returns a description for each of a score's parameters and questions, in their
// order. They are all blank for a score that other rules computed.
func (r *Rules) Describe(score *schemas.RiskScore) (parameters, questions []Description) {
	var profile, survey *rubric
	if score.RulesVersion == r.version && score.Policy != nil {
		if i := slices.IndexFunc(r.policies, func(p *policy) bool { return p.name == *score.Policy }); i >= 0 {
			profile, survey = r.policies[i].profile, r.policies[i].survey
		}
	}
	return profile.describe(score.Parameters), survey.describe(score.Questions)
}

func (s *rubric) describe(scored []schemas.Item) []Description {
	descriptions := make([]Description, len(scored))
	if s == nil || len(s.items) != len(scored) {
		return descriptions
	}
	for i, it := range s.items {
		descriptions[i].Text = it.text
		for _, r := range it.rules {
			if position := scored[i].Rule; position != nil && *position == r.position {
				descriptions[i].Rule = r.phrase()
			}
		}
	}
	return descriptions
}

func (t test) phrase() string {
	parts := make([]string, len(t))
	for i, op := range t {
		parts[i] = op.phrase
	}
	return cut(strings.Join(parts, " and "), maxEcho)
}
