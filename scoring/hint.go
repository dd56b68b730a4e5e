package scoring

import (
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
)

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

// suggest names the known word nearest to a wrong one, or else lists the known ones.
func suggest(wrong string, known []string) string {
	const maxCompared, maxListed = 200, 20 // A file can define thousands of names.
	wrong = names.Normalize(cut(wrong, maxExcerpt))
	nearest, least := "", min(3, (len(wrong)+1)/3)+1
	for _, word := range known[:min(len(known), maxCompared)] {
		distance := editDistance(wrong, names.Normalize(cut(word, maxExcerpt)))
		if synonyms[wrong] == word {
			distance = -1
		}
		if distance < least {
			nearest, least = word, distance
		}
	}
	if nearest != "" {
		return "did you mean " + quote(nearest) + "?"
	}
	if len(known) > maxListed {
		known = append(known[:maxListed:maxListed], "…")
	}
	return "expected one of: " + strings.Join(known, ", ")
}

// editDistance counts the insertions, deletions, replacements and swaps that turn a into b.
func editDistance(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range len(b) {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, row[j]+1, previous[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
