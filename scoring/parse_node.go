package scoring

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/yamltree"
)

// node is a value of the rules file, with the name that messages call it by.
// Its readers report what is wrong and return something harmless, so that parsing goes on.
type node struct {
	*yamltree.Node
	what     string
	problems *Problems
}

func (n node) child(what string, tree *yamltree.Node) node { return node{tree, what, n.problems} }

func (n node) fail(format string, args ...any) {
	n.problems.add(n.Line, "%s: "+format, append([]any{n.what}, args...)...)
}

func (n node) absent() bool { return n.Kind == yamltree.Null }

// shown names the value in a message.
func (n node) shown() string {
	switch {
	case n.absent():
		return "nothing"
	case n.Kind == yamltree.Map:
		return "a map"
	case n.Kind == yamltree.List && len(n.Items) == 0:
		return "an empty list"
	case n.Kind == yamltree.List:
		return "a list"
	}
	return quote(n.Text)
}

// is reports whether the node is of a kind, and otherwise says what was wanted.
func (n node) is(kind yamltree.Kind, wanted string) bool {
	if n.Kind != kind {
		n.fail("expected %s, found %s", wanted, n.shown())
	}
	return n.Kind == kind
}

// mapping is a map whose keys have been checked.
type mapping struct {
	node
	// faulty says that an error was reported which probably explains any missing key.
	faulty bool
}

func (n node) mapping(keys ...string) mapping {
	if n.Kind != yamltree.Map {
		n.is(yamltree.Map, "a map with keys such as "+strings.Join(keys[:min(len(keys), 3)], ", "))
		return mapping{n, true}
	}
	m := mapping{node: n}
	for _, entry := range n.Entries {
		if slices.Contains(keys, entry.Key) {
			continue
		}
		m.faulty = true
		if !n.problems.full() {
			n.problems.add(entry.Line, "%s: unknown key %s; %s", n.what, quote(entry.Key), keyHint(entry, keys))
		}
	}
	return m
}

func keyHint(entry yamltree.Entry, keys []string) string {
	switch {
	case strings.Contains(entry.Key, ":"):
		return "put a space after the colon"
	case entry.Value.Kind == yamltree.Null && strings.Trim(entry.Key, "0123456789") == "":
		return "write numbers with a decimal point and no commas"
	}
	return suggest(entry.Key, keys)
}

// section is mapping for a map that may be left out.
func (n node) section(keys ...string) mapping {
	if n.absent() {
		return mapping{node: n}
	}
	return n.mapping(keys...)
}

// lookup returns a key's value, which is null on the map's own line if the key is not there.
func (m mapping) lookup(key string) (value node, present bool) {
	for _, entry := range m.Entries {
		if entry.Key == key {
			return m.child(key, entry.Value), true
		}
	}
	return m.child(key, &yamltree.Node{Line: m.Line}), false
}

func (m mapping) get(key string) node {
	value, _ := m.lookup(key)
	return value
}

func (m mapping) require(key, example string) (value node, present bool) {
	if value, present = m.lookup(key); !present && !m.faulty {
		m.fail("%s is missing; add it, as in %s: %s", key, key, example)
	}
	return value, present
}

// list returns the items of a list that must not be empty, each called what.
func (n node) list(what, wanted string) []node {
	if n.Kind != yamltree.List || len(n.Items) == 0 {
		n.fail("expected a list of %s, found %s", wanted, n.shown())
	}
	items := make([]node, len(n.Items))
	for i, item := range n.Items {
		items[i] = n.child(what, item)
	}
	return items
}

// name returns a trimmed name, or "" after a fault.
func (n node) name() string {
	name := strings.TrimSpace(n.Text)
	switch {
	case !n.is(yamltree.Scalar, "a name"):
	case name == "":
		n.fail("%s is blank; give a name", n.shown())
	case utf8.RuneCountInString(name) > maxName:
		n.fail("%s is too long; a name has at most %d characters", n.shown(), maxName)
	case strings.ContainsFunc(name, isInvisible):
		n.fail("%s holds a control or invisible character; type the name again", n.shown())
	default:
		return name
	}
	return ""
}

// isInvisible leaves out the joiners, which some scripts need.
func isInvisible(r rune) bool {
	return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == '\u200b' || r == '\ufeff'
}

// number reads a number of at most so many digits before and after the point.
func (n node) number(whole, places int) (decimal.Decimal, bool) {
	if !n.is(yamltree.Scalar, "a number") {
		return decimal.Decimal{}, false
	}
	number, ok := decimal.Parse(strings.TrimSpace(n.Text))
	switch {
	case !ok:
		n.fail("%s is not a number; write digits with an optional decimal point, such as 10 or 0.75", n.shown())
	case !number.Fits(whole, places):
		n.fail("%s is out of range; use at most %d digits before the point and %d after it", n.shown(), whole, places)
	default:
		return number, true
	}
	return decimal.Decimal{}, false
}

// amount reads a weight or a score.
func (n node) amount() (decimal.Decimal, bool) {
	number, ok := n.number(maxWholeDigits, maxPlaces)
	if number.Sign() < 0 {
		n.fail("%s is negative; use 0 or more", n.shown())
		return decimal.Decimal{}, false
	}
	return number, ok
}

var one, hundred = decimal.New("1", 0), decimal.New("100", 0)

// percentage reads a number from 0 to 100, which may be left out.
func (n node) percentage(otherwise decimal.Decimal) (decimal.Decimal, bool) {
	if n.absent() {
		return otherwise, true
	}
	number, ok := n.amount()
	if number.Compare(hundred) > 0 {
		n.fail("%s is over 100; use a number from 0 to 100", n.shown())
		return otherwise, false
	}
	return number, ok
}
