package scoring

import (
	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/jsontree"
)

// classify notes what isOpen needs to know of an item's rules, which are sorted.
func (it *item) classify() {
	graded := false
	for _, r := range it.rules {
		it.reads |= r.reads()
		graded = graded || r.reads()&readsListedWord != 0 && r.score != it.rules[0].score
	}
	// Beside empty, words that all score the maximum are other ways to say "nothing", such as n/a, and any other text is harmless.
	it.listsAllWords = it.reads == readsListedWord || it.reads == readsListedWord|readsEmptiness && graded
}

// isOpen reports whether a value that no rule matched is missing or not understood, rather than harmless.
// It warns of such a value unless it is missing.
func (it *item) isOpen(e *evaluation, v *value) bool {
	switch {
	case v.empty:
		return it.reads&readsEmptiness == 0
	case it.reads&readsNumber != 0 && len(v.asNumbers(e)) < len(v.elements):
	case it.reads&readsDate != 0 && len(v.asDates(e)) < len(v.elements): // In both cases the reading has warned.
	case v.node.Kind == jsontree.Object:
		e.warn(&it.reference, "an object is not a value that rules can read, and scores 0; name one of its members with a dot")
	case it.listsAllWords:
		e.warn(&it.reference, it.unlisted(v))
	default:
		return false
	}
	return true
}

// unlisted words the warning for a value that an item's rules do not list.
func (it *item) unlisted(v *value) string {
	first := v.node
	if len(v.elements) > 0 {
		first = v.elements[0].node
	}
	if !it.builtIn {
		return excerpt(first) + " is not listed in its rules, and scores 0; if it is harmless, list it with score: 0"
	}
	if _, numeric := decimal.Parse(equalityKey(first.Text)); numeric {
		return excerpt(first) + " is a numeric code, whose direction differs between ticket systems; " +
			"it scores 0 until you send words or configure a profile"
	}
	return excerpt(first) + " is not a word that the built-in profile knows, and scores 0"
}
