package scoring

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/scorestream/scorestream/internal/base/yamltree"
)

var (
	operatorKeys = []string{
		"is", "in", "is_not", "not_in", "contains", "gt", "gte", "lt", "lte",
		"after", "before", "within", "weekday_in", "empty", "matches", "same_as", "date_between", "time_between",
	}
	testKeys = slices.Concat(operatorKeys, []string{"of"})
)

// test reads the operators in a fixed order, so that the order of keys means nothing.
func (p *parser) test(m mapping) (t test) {
	for _, key := range operatorKeys {
		if n, ok := m.lookup(key); ok {
			t = append(t, p.operator(n, m))
		}
	}
	_, hasWithin := m.lookup("within")
	if of, ok := m.lookup("of"); ok && !hasWithin && !m.faulty {
		of.fail("%s is the start for within, which is missing; add it, as in within: 48h", of.shown())
	} else if len(t) == 0 && !m.faulty {
		m.fail("has no operator; add one of %s (empty: false matches any value)", strings.Join(operatorKeys, ", "))
	}
	return t
}

func (p *parser) operator(n node, beside mapping) operator {
	switch n.what {
	case "is":
		return equality("is", []node{n}, equalsAny, readsListedWord)
	case "is_not":
		return equality("is not", []node{n}, equalsNone, readsText)
	case "in":
		return equality("is", n.list(n.what, "values such as [major, emergency]"), equalsAny, readsListedWord)
	case "not_in":
		return equality("is not", n.list(n.what, "values such as [minor, standard]"), equalsNone, readsText)
	case "contains":
		text := n.operand()
		return newOperator("contains "+quote(text), fmt.Sprintf("contains %q", fold(text)), containsText(fold(text)), readsText)
	case "matches":
		return expression(n)
	case "same_as":
		other := p.refer(n.name(), false)
		op := newOperator("is the same as "+other.label, fmt.Sprintf("same_as %q", other.label), equalsField(&other), readsText)
		op.other = &other
		return op
	case "gt":
		return comparison(n, "is over ", +1)
	case "gte":
		return comparison(n, "is at least ", +1, 0)
	case "lt":
		return comparison(n, "is under ", -1)
	case "lte":
		return comparison(n, "is at most ", -1, 0)
	case "before":
		return p.dateBound(n, -1)
	case "after":
		return p.dateBound(n, +1)
	case "within":
		return p.within(n, beside)
	case "weekday_in":
		return weekdays(n)
	case "date_between":
		return dayRange(n)
	case "time_between":
		return clockRange(n)
	default:
		return emptiness(n)
	}
}

func newOperator(phrase, meaning string, match predicate, reads reading) operator {
	return operator{phrase: phrase, meaning: meaning, match: match, reads: reads}
}

// operand reads a value to compare with, as it was written.
func (n node) operand() string {
	switch {
	case n.Kind == yamltree.List && (n.what == "is" || n.what == "is_not"):
		n.fail("expected one value, found %s; use in or not_in for several", n.shown())
	case n.absent() || n.Kind == yamltree.Scalar && strings.TrimSpace(n.Text) == "":
		n.fail("expected a value, found %s; use empty: true to match a missing one", n.shown())
	case !n.is(yamltree.Scalar, "one value") || n.Quoted:
	case strings.ContainsAny(cut(n.Text, 1), "“”‘’„«"):
		n.fail("%s starts with a typographic quote, which would be part of the value; use straight quotes", n.shown())
	case strings.ContainsFunc(n.Text, isInvisible):
		n.fail("%s holds an invisible character; type it again, or put it in quotes if that is meant", n.shown())
	case hugeNumber.MatchString(n.Text):
		n.fail("%s is out of range for a number; put it in quotes if it is text", n.shown())
	}
	return n.Text
}

var hugeNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?0*[1-9]\d{3,}$`)

func equality(verb string, operands []node, match func([]string) predicate, reads reading) operator {
	var keys, words []string
	for _, n := range operands {
		text := n.operand()
		keys, words = append(keys, equalityKey(fold(text))), append(words, strings.TrimSpace(text))
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	op := newOperator(verb+" "+alternatives(words), fmt.Sprintf("%s %q", verb, keys), match(keys), reads)
	op.words = words
	return op
}

func expression(n node) operator {
	const longest = 1024
	text := norm.NFC.String(n.operand())
	var pattern *regexp.Regexp
	_, err := syntax.Parse(cut(text, longest), syntax.Perl) // Alone, so that a message quotes only what the user wrote.
	if err == nil {
		pattern, err = regexp.Compile("(?i)" + cut(text, longest))
	}
	if cut(text, longest) != text {
		n.fail("%s is too long; an expression has at most %d characters", n.shown(), longest)
	} else if fault, ok := errors.AsType[*syntax.Error](err); ok {
		n.fail("%s is not an RE2 expression: %s at %s; for plain text, use contains", n.shown(), fault.Code, quote(fault.Expr))
	}
	return newOperator("matches "+quote(text), fmt.Sprintf("matches %q", text), holdsMatch(pattern), readsText)
}

// alternatives lists a few words for people: "a, b or c".
func alternatives(words []string) string {
	const maxListed = 4
	if len(words) > maxListed+1 {
		words = append(words[:maxListed:maxListed], fmt.Sprintf("%d others", len(words)-maxListed))
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " or " + words[last]
	}
	return strings.Join(words, "")
}

func comparison(n node, phrase string, sides ...int) operator {
	bound, _ := n.number(maxOperandDigits, maxOperandDigits)
	return newOperator(phrase+bound.String(), n.what+" "+bound.String(), numberOn(bound, sides...), readsNumber)
}

func emptiness(n node) operator {
	switch equalityKey(fold(n.Text)) {
	case "true":
		return newOperator("is empty", "empty", emptyIs(true), readsEmptiness)
	case "false":
	default:
		n.fail("expected true or false, found %s", n.shown())
	}
	return newOperator("is not empty", "not empty", emptyIs(false), readsEmptiness)
}
