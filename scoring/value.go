package scoring

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/dates"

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

	// Each is filled when an operator first needs it.
	folded  bool
	numbers []decimal.Decimal
	dates   []time.Time

	// Few values are lists, so the others need no memory but this.
	oneElement [1]element
	oneDate    [1]time.Time
}

// element is a single thing to compare. For an object both strings are empty, and no operand is.
type element struct {
	node   *jsontree.Node
	folded string // For contains.
	key    string // For equality.
}

func (v *value) set(ref *reference, node *jsontree.Node, given int64) {
	v.ref, v.node, v.given, v.empty, v.elements = ref, node, given, isEmpty(node), v.oneElement[:0]
	v.collect(node)
}

func (v *value) collect(n *jsontree.Node) {
	switch {
	case isEmpty(n):
	case n.Kind == jsontree.Array:
		for i := range n.Children {
			v.collect(&n.Children[i])
		}
	default:
		v.elements = append(v.elements, element{node: n})
	}
}

// asWords returns the elements, ready to be compared as text.
func (v *value) asWords() []element {
	if !v.folded {
		for i := range v.elements {
			el := &v.elements[i]
			el.folded = fold(el.node.Text)
			el.key = equalityKey(el.folded)
		}
		v.folded = true
	}
	return v.elements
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
		v.numbers = readAll(e, v, make([]decimal.Decimal, 0, len(v.elements)), " is not a number", decimal.Parse)
	}
	return v.numbers
}

func (v *value) asDates(e *evaluation) []time.Time {
	if v.dates == nil {
		v.dates = readAll(e, v, v.oneDate[:0], " is not a date ("+dates.Forms+")", func(text string) (time.Time, bool) {
			return dates.Parse(text, e.rules.zone)
		})
	}
	return v.dates
}

// readAll appends to all the elements that can be read, and warns of the first that cannot.
func readAll[T any](e *evaluation, v *value, all []T, complaint string, read func(string) (T, bool)) []T {
	for i, el := range v.elements {
		if x, ok := read(strings.TrimSpace(el.node.Text)); ok {
			all = append(all, x)
		} else if len(all) == i {
			e.warn(v.ref, excerpt(el.node)+complaint)
		}
	}
	return all
}
