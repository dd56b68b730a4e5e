package scoring

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/jsontree"
)

// condition is the "when" of a policy or a floor: all or any of some conditions, the opposite of one, or a test of one field.
type condition struct {
	all, any []*condition
	not      *condition
	field    reference
	test     test
}

func (c *condition) holds(e *evaluation) bool {
	switch {
	case c.all != nil:
		return !slices.ContainsFunc(c.all, func(c *condition) bool { return !c.holds(e) })
	case c.any != nil:
		return slices.ContainsFunc(c.any, func(c *condition) bool { return c.holds(e) })
	case c.not != nil:
		return !c.not.holds(e)
	}
	return c.test.matches(e, e.value(&c.field))
}

// test is the operators of one rule or condition, which must all match.
type test []operator

type operator struct {
	// phrase is for people, and meaning is the same for all spellings of one operator.
	phrase, meaning string
	match           predicate
	reads           reading
	// words are the values that it lists, as they were written, and other is a second field that it reads.
	words []string
	other *reference
}

// reading is a set of the ways in which operators look at a value.
type reading uint8

const (
	readsListedWord reading = 1 << iota // is and in
	readsEmptiness
	readsNumber
	readsDate
	readsText
)

func (t test) reads() (all reading) {
	for i := range t {
		all |= t[i].reads
	}
	return all
}

// predicate decides one operator. An empty value has no elements, so it matches only where said.
type predicate func(*evaluation, *value) bool

func (t test) matches(e *evaluation, v *value) bool {
	all := true
	for i := range t {
		// No early exit: an unreadable value earns its warning whichever operator comes first.
		all = t[i].match(e, v) && all
	}
	return all
}

func equalsAny(keys []string) predicate {
	return func(_ *evaluation, v *value) bool {
		for _, el := range v.asWords() {
			if _, found := slices.BinarySearch(keys, el.key); found {
				return true
			}
		}
		return false
	}
}

func equalsNone(keys []string) predicate {
	equals := equalsAny(keys)
	return func(e *evaluation, v *value) bool { return !v.empty && !equals(e, v) }
}

func containsText(folded string) predicate {
	return func(_ *evaluation, v *value) bool {
		return slices.ContainsFunc(v.asWords(), func(el element) bool { return strings.Contains(el.folded, folded) })
	}
}

func holdsMatch(pattern *regexp.Regexp) predicate {
	return func(_ *evaluation, v *value) bool {
		return slices.ContainsFunc(v.elements, func(el element) bool {
			return el.node.Kind != jsontree.Object && pattern.MatchString(norm.NFC.String(strings.TrimSpace(el.node.Text)))
		})
	}
}

func equalsField(other *reference) predicate {
	return func(e *evaluation, v *value) bool {
		keys := map[string]bool{} // Both may be long lists.
		for _, el := range e.value(other).asWords() {
			keys[el.key] = el.node.Kind != jsontree.Object
		}
		return slices.ContainsFunc(v.asWords(), func(el element) bool { return keys[el.key] })
	}
}

// numberOn matches a number whose comparison with the bound gives one of the sides.
func numberOn(bound decimal.Decimal, sides ...int) predicate {
	return func(e *evaluation, v *value) bool {
		return slices.ContainsFunc(v.asNumbers(e), func(n decimal.Decimal) bool {
			return slices.Contains(sides, n.Compare(bound))
		})
	}
}

func dateOn(bound time.Time, side int) predicate {
	return func(e *evaluation, v *value) bool {
		return slices.ContainsFunc(v.asDates(e), func(t time.Time) bool { return t.Compare(bound) == side })
	}
}

// dateWithin counts from the date in the field of, if there is one, or else from the event.
func dateWithin(span time.Duration, of *reference) predicate {
	return func(e *evaluation, v *value) bool {
		dates := v.asDates(e)
		if len(dates) == 0 {
			return false
		}
		start := time.UnixMicro(v.given)
		if of != nil {
			if starts := e.value(of).asDates(e); len(starts) > 0 {
				start = slices.MaxFunc(starts, time.Time.Compare)
			}
		}
		return slices.ContainsFunc(dates, start.Add(span).After)
	}
}

func dateOnDays(days [7]bool) predicate {
	return func(e *evaluation, v *value) bool {
		return slices.ContainsFunc(v.asDates(e), func(t time.Time) bool { return days[t.In(e.rules.zone).Weekday()] })
	}
}

// dateBetween takes the first and the last day as their midnights in UTC.
func dateBetween(first, last time.Time) predicate {
	return func(e *evaluation, v *value) bool {
		return slices.ContainsFunc(v.asDates(e), func(t time.Time) bool {
			year, month, date := t.In(e.rules.zone).Date()
			day := time.Date(year, month, date, 0, 0, 0, 0, time.UTC)
			return !day.Before(first) && !day.After(last)
		})
	}
}

// timeBetween takes minutes after midnight, as clocks show them.
func timeBetween(from, until int) predicate {
	return func(e *evaluation, v *value) bool {
		return slices.ContainsFunc(v.asDates(e), func(t time.Time) bool {
			hours, minutes, _ := t.In(e.rules.zone).Clock()
			minutes += 60 * hours
			if from < until {
				return from <= minutes && minutes < until
			}
			return from <= minutes || minutes < until
		})
	}
}

func emptyIs(want bool) predicate {
	return func(_ *evaluation, v *value) bool { return v.empty == want }
}
