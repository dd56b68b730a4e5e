package scoring

import (
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/decimal"
)

// condition is a policy's "when": all or any of some conditions, or a test of one field.
type condition struct {
	all, any []*condition
	field    reference
	test     test
}

func (c *condition) holds(e *evaluation) bool {
	switch {
	case c.all != nil:
		return !slices.ContainsFunc(c.all, func(c *condition) bool { return !c.holds(e) })
	case c.any != nil:
		return slices.ContainsFunc(c.any, func(c *condition) bool { return c.holds(e) })
	}
	return c.test.matches(e, e.value(&c.field))
}

// test is the operators of one rule or condition, which must all match.
type test []operator

type operator struct {
	// phrase is for people, and meaning is the same for all spellings of one operator.
	phrase, meaning string
	match           predicate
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
		return slices.ContainsFunc(v.elements, func(el element) bool {
			_, found := slices.BinarySearch(keys, el.key)
			return found
		})
	}
}

func equalsNone(keys []string) predicate {
	equals := equalsAny(keys)
	return func(e *evaluation, v *value) bool { return !v.empty && !equals(e, v) }
}

func containsText(folded string) predicate {
	return func(_ *evaluation, v *value) bool {
		return slices.ContainsFunc(v.elements, func(el element) bool { return strings.Contains(el.folded, folded) })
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

func emptyIs(want bool) predicate {
	return func(_ *evaluation, v *value) bool { return v.empty == want }
}
