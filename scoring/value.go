package scoring

import (
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/jsontree"
)

// value is what a change holds for one field or question.
type value struct {
	ref   *reference
	node  *jsontree.Node // Nil when absent.
	given int64          // The time of the event that gave it, in microseconds.
	empty bool
	// elements are the value itself, or the elements of a list that are not empty.
	elements []element
	room     [1]element

	// Each is filled when an operator first needs it.
	numbers []decimal.Decimal
	dates   []time.Time
}

// element is a single thing to compare. For an object both strings are empty, and no operand is.
type element struct {
	node   *jsontree.Node
	folded string // For contains.
	key    string // For equality.
}

func newValue(ref *reference, node *jsontree.Node, given int64) *value {
	v := &value{ref: ref, node: node, given: given, empty: isEmpty(node)}
	v.elements = v.room[:0]
	v.collect(node)
	return v
}

func (v *value) collect(n *jsontree.Node) {
	switch {
	case isEmpty(n):
	case n.Kind == jsontree.Array:
		for i := range n.Children {
			v.collect(&n.Children[i])
		}
	default:
		folded := fold(n.Text)
		v.elements = append(v.elements, element{n, folded, equalityKey(folded)})
	}
}

func isEmpty(n *jsontree.Node) bool {
	return n == nil || n.Kind == jsontree.Null ||
		n.Kind == jsontree.String && strings.TrimSpace(n.Text) == "" ||
		n.Kind == jsontree.Array && len(n.Children) == 0
}

// fold removes differences of case, and two that nobody can see: how an accented letter
// is encoded, and whether a space may break.
func fold(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			text = strings.ReplaceAll(text, "\u00a0", " ")
			return norm.NFC.String(cases.Fold().String(norm.NFD.String(text)))
		}
	}
	return strings.ToLower(text)
}

// equalityKey returns the same string for all folded texts that count as equal.
func equalityKey(folded string) string {
	folded = strings.TrimSpace(folded)
	switch folded {
	case "yes":
		return "true"
	case "no":
		return "false"
	}
	if number, ok := decimal.Parse(folded); ok {
		return number.String()
	}
	return folded
}

func (v *value) asNumbers(e *evaluation) []decimal.Decimal {
	if v.numbers == nil {
		v.numbers = readAll(e, v, " is not a number", decimal.Parse)
	}
	return v.numbers
}

func (v *value) asDates(e *evaluation) []time.Time {
	if v.dates == nil {
		v.dates = readAll(e, v, " is not a date ("+dateForms+")", func(text string) (time.Time, bool) {
			return parseDate(text, e.rules.zone)
		})
	}
	return v.dates
}

// readAll returns the elements that can be read, and warns of the first that cannot.
func readAll[T any](e *evaluation, v *value, complaint string, read func(string) (T, bool)) []T {
	all := make([]T, 0, len(v.elements))
	for i, el := range v.elements {
		if x, ok := read(strings.TrimSpace(el.node.Text)); ok {
			all = append(all, x)
		} else if len(all) == i {
			e.warn(v.ref, excerpt(el.node)+complaint)
		}
	}
	return all
}
