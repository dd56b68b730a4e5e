package scoring

import "github.com/scorestream/scorestream/internal/base/hint"

// synonyms are keys that people bring from other rule languages.
var synonyms = map[string]string{
	"eq": "is", "equals": "is", "equal": "is", "value": "is", "answer": "is",
	"ne": "is_not", "neq": "is_not", "not": "is_not", "not_equals": "is_not",
	"ge": "gte", "le": "lte", "min": "gte", "max": "lte", "greater_than": "gt", "less_than": "lt",
	"and": "all", "or": "any", "if": "when", "condition": "when", "conditions": "when",
	"points": "score", "weights": "severities", "weight": "weightage", "weightage": "weight",
	"tz": "timezone", "weekday": "weekday_in", "policy": "policies", "floor": "floors", "severity": "severities",
	"regex": "matches", "regexp": "matches", "pattern": "matches", "between": "date_between",
	"field": "question", "question": "field",
}

func suggest(wrong string, known []string) string { return hint.Suggest(wrong, known, synonyms, quote) }
