package scoring

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/schemas"
)

// Summary is an outline of a set of rules, with the defaults filled in.
type Summary struct {
	Version    string                 `json:"rules_version"`
	Timezone   string                 `json:"timezone"`
	Severities map[string]json.Number `json:"severities"`
	// Bands holds where "warning" and "good" start, and Levels where "low", "medium" and "high" end.
	Bands  map[string]schemas.Points `json:"bands"`
	Levels map[string]schemas.Points `json:"levels"`
	// Policies are in the order in which they are tried.
	Policies []PolicySummary `json:"policies"`
	// Floors are in the order in which they are tried, highest level first.
	Floors []FloorSummary `json:"floors,omitempty"`
	// Warnings are about parts that are valid, but probably not meant.
	Warnings []Problem `json:"warnings"`
}

// PolicySummary outlines one policy. A part that it lacks has no name and no items.
type PolicySummary struct {
	Name       string            `json:"name"`
	BuiltIn    bool              `json:"built_in"`
	Profile    string            `json:"profile,omitempty"`
	Parameters int               `json:"parameters"`
	Survey     string            `json:"survey,omitempty"`
	Questions  int               `json:"questions"`
	Weightage  schemas.Weightage `json:"weightage"`
}

// FloorSummary outlines one floor.
type FloorSummary struct {
	Name  string `json:"name"`
	Level string `json:"level"`
}

// Summary outlines the rules.
func (r *Rules) Summary() Summary {
	s := Summary{
		Version:    r.version,
		Timezone:   r.zone.String(),
		Severities: map[string]json.Number{},
		Bands:      map[string]schemas.Points{"warning": r.warningFrom, "good": r.goodFrom},
		Levels:     map[string]schemas.Points{"low": r.levelEnds[0], "medium": r.levelEnds[1], "high": r.levelEnds[2]},
		Warnings:   append([]Problem{}, r.warnings...),
	}
	for name, w := range r.severities.weights {
		s.Severities[name] = w.text
	}
	for _, p := range r.policies {
		outline := PolicySummary{Name: p.name, BuiltIn: p.line == 0, Weightage: p.weightage}
		if p.profile != nil {
			outline.Profile, outline.Parameters = p.profile.name, len(p.profile.items)
		}
		if p.survey != nil {
			outline.Survey, outline.Questions = p.survey.name, len(p.survey.items)
		}
		s.Policies = append(s.Policies, outline)
	}
	for _, f := range r.floors {
		s.Floors = append(s.Floors, FloorSummary{f.name, levelNames[f.level]})
	}
	return s
}

// review warns of the parts of valid rules that can never take effect.
func (r *Rules) review() {
	used := map[*rubric]bool{}
	first := map[string]*policy{} // By the meaning of its condition.
	var catchAll *policy
	for _, p := range r.policies {
		used[p.profile], used[p.survey] = true, true
		meaning := p.when.meaning()
		switch same := first[meaning]; {
		case p.line == 0: // The built-in policy is only a safety net.
		case catchAll != nil:
			r.warnings.add(p.line, "policy %s is never reached: %s on line %d has no when, so it takes every change",
				quote(p.name), quote(catchAll.name), catchAll.line)
		case same != nil:
			r.warnings.add(p.line, "policy %s is never reached: %s on line %d has the same when", quote(p.name), quote(same.name), same.line)
		case p.when == nil:
			catchAll = p
		default:
			first[meaning] = p
		}
	}
	r.reviewRubrics("profile", r.profiles, used)
	r.reviewRubrics("survey", r.surveys, used)
}

func (r *Rules) reviewRubrics(kind string, rubrics map[string]*rubric, used map[*rubric]bool) {
	for _, name := range slices.Sorted(maps.Keys(rubrics)) {
		s := rubrics[name]
		if !used[s] {
			r.warnings.add(s.line, "%s %s is not used by any policy", kind, quote(name))
		} else if s.possible.Sign() == 0 {
			r.warnings.add(s.line, "%s %s always scores 0, since no rule has both a score and a weight above 0", kind, quote(name))
		}
	}
}
