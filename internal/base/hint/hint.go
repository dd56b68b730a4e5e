// Package hint tells the author of a file which word was probably meant.
package hint

import (
	"fmt"
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
)

// Suggest names the known word nearest to a wrong one, or else lists the known ones.
// synonyms maps words that people bring from elsewhere to known ones. quote shows a word.
func Suggest(wrong string, known []string, synonyms map[string]string, quote func(string) string) string {
	const maxCompared, maxListed = 200, 20 // A file can define thousands of names.
	wrong = compared(wrong)
	nearest, least := "", min(3, (len(wrong)+1)/3)+1
	for _, word := range known[:min(len(known), maxCompared)] {
		distance := editDistance(wrong, compared(word))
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

func compared(word string) string { return names.Normalize(fmt.Sprintf("%.60s", word)) }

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
