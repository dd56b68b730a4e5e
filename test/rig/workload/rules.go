package workload

import (
	"encoding/json"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"
)

// rankField is a field of every change, which its score echoes because every profile has it as a parameter.
const rankField = "rank"

// Rules is a rules file, in as much of the format as the workload uses.
type Rules struct {
	name       string
	severities map[string]json.Number
	// warning and good are where those bands start. The levels are where Low, Medium and High end.
	warning, good int64
	levels        [3]int64
	// The last policy has no environment: it stands in for the built-in one.
	policies []policy
}

type policy struct {
	name, environment string
	profile, survey   []parameter
	profileShare      int64 // of 100, when there is a survey
}

type parameter struct {
	name   string
	weight int64
	rules  []rule
}

// rule matches the text in is, or without one any number from atLeast up.
type rule struct {
	is             string
	atLeast, score int64
}

var (
	impact   = []rule{{is: "medium", score: 5}, {is: "high", score: 9}, {is: "low", score: 1}}
	users    = []rule{{atLeast: 100, score: 2}, {atLeast: 1000, score: 7}}
	ranked   = []rule{{atLeast: 1e10, score: 1}}
	tested   = []rule{{is: "never", score: 11}, {is: "partly", score: 6}}
	rollback = []rule{{is: "manual", score: 3}, {is: "automatic", score: 0}}
)

// FirstRules and SecondRules differ in weights, bands, levels and policies, so nearly every score tells them apart.
var (
	FirstRules = &Rules{
		name:       "first",
		severities: map[string]json.Number{"critical": "1", "high": "0.75", "medium": "0.5"},
		warning:    50, good: 80, levels: [3]int64{25, 50, 75},
		policies: []policy{
			{
				name: "Production", environment: "production", profileShare: 70,
				profile: []parameter{{"impact", 3, impact}, {"users", 2, users}, {rankField, 1, ranked}},
				survey:  []parameter{{"tested", 2, tested}, {"rollback", 1, rollback}},
			},
			{name: "Basic Risk Awareness", profile: []parameter{{"impact", 1, impact}, {rankField, 2, ranked}}},
		},
	}
	SecondRules = &Rules{
		name:       "second",
		severities: map[string]json.Number{"critical": "3", "high": "1.1", "medium": "0.35", "low": "0.07"},
		warning:    70, good: 90, levels: [3]int64{10, 40, 85},
		policies: []policy{
			{
				name: "Staging", environment: "staging", profileShare: 45,
				profile: []parameter{{rankField, 4, ranked}, {"impact", 1, impact}},
				survey:  []parameter{{"rollback", 5, rollback}, {"tested", 1, tested}},
			},
			{name: "Basic Risk Awareness", profile: []parameter{{"users", 5, users}, {"impact", 1, impact}, {rankField, 1, ranked}}},
		},
	}
)

type object = map[string]any

// Write puts the rules file into dir and returns its path, for --rules.
func (r *Rules) Write(dir string) (string, error) {
	var policies []object
	profiles, surveys, severities := object{}, object{}, object{}
	for severity, weight := range r.severities {
		severities[severity] = &yaml.Node{Kind: yaml.ScalarNode, Value: weight.String()}
	}
	for _, p := range r.policies {
		entry := object{"name": p.name, "profile": p.name}
		profiles[p.name] = parameterList("field", p.profile)
		if p.environment != "" {
			entry["when"] = object{"field": "environment", "is": p.environment}
		}
		if p.survey != nil {
			entry["survey"], surveys[p.name] = p.name, parameterList("question", p.survey)
			entry["weightage"] = object{"profile": p.profileShare, "survey": 100 - p.profileShare}
		}
		policies = append(policies, entry)
	}
	text, err := yaml.Marshal(object{
		"compliance": object{"severities": severities, "bands": object{"warning": r.warning, "good": r.good}},
		"risk": object{
			"levels":   object{"low": r.levels[0], "medium": r.levels[1], "high": r.levels[2]},
			"policies": policies, "profiles": profiles, "surveys": surveys,
		},
	})
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, r.name+"-rules.yaml")
	return path, os.WriteFile(path, text, 0o600)
}

func parameterList(nameKey string, parameters []parameter) (list []object) {
	for _, p := range parameters {
		var rules []object
		for _, r := range p.rules {
			if r.is != "" {
				rules = append(rules, object{"is": r.is, "score": r.score})
			} else {
				rules = append(rules, object{"gte": r.atLeast, "score": r.score})
			}
		}
		list = append(list, object{nameKey: p.name, "weight": p.weight, "rules": rules})
	}
	return list
}
