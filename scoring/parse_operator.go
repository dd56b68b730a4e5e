package scoring

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/yamltree"
)

var (
	operatorKeys = []string{
		"is", "in", "is_not", "not_in", "contains", "gt", "gte", "lt", "lte",
		"after", "before", "within", "weekday_in", "empty",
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
		return equality("is", []node{n}, equalsAny)
	case "is_not":
		return equality("is not", []node{n}, equalsNone)
	case "in":
		return equality("is", n.list(n.what, "values such as [major, emergency]"), equalsAny)
	case "not_in":
		return equality("is not", n.list(n.what, "values such as [minor, standard]"), equalsNone)
	case "contains":
		text := n.operand()
		return operator{"contains " + quote(text), fmt.Sprintf("contains %q", fold(text)), containsText(fold(text))}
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
	default:
		return emptiness(n)
	}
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

func equality(verb string, operands []node, match func([]string) predicate) operator {
	var keys, words []string
	for _, n := range operands {
		text := n.operand()
		keys, words = append(keys, equalityKey(fold(text))), append(words, strings.TrimSpace(text))
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	return operator{verb + " " + alternatives(words), fmt.Sprintf("%s %q", verb, keys), match(keys)}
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
	return operator{phrase + bound.String(), n.what + " " + bound.String(), numberOn(bound, sides...)}
}

func (p *parser) dateBound(n node, side int) operator {
	text := strings.TrimSpace(n.Text)
	bound, ok := parseDate(text, p.rules.zone)
	if !ok {
		n.fail("expected a date, found %s; use %s", n.shown(), dateForms)
	}
	return operator{n.what + " " + text, n.what + " " + bound.UTC().Format(time.RFC3339Nano), dateOn(bound, side)}
}

func (p *parser) within(n node, beside mapping) operator {
	text := strings.TrimSpace(n.Text)
	span, ok := parseSpan(text)
	if !ok {
		n.fail("expected a duration of at most 100 years, found %s; write one such as 90m, 48h or 7d", n.shown())
	}
	op := operator{"within " + text, "within " + span.String(), dateWithin(span, nil)}
	if of, ok := beside.lookup("of"); ok {
		start := p.refer(of.name(), false)
		op = operator{op.phrase + " of " + start.label, fmt.Sprintf("%s of %q", op.meaning, start.label), dateWithin(span, &start)}
	}
	return op
}

var (
	spanPart  = regexp.MustCompile(`^(\d{1,12}(?:\.\d{1,6})?) ?([smhdw]) ?`)
	spanUnits = map[string]int64{"s": 1, "m": 60, "h": 3600, "d": 24 * 3600, "w": 7 * 24 * 3600}
)

// parseSpan reads durations such as 90m, 1.5h or 1d12h. A day is 24 hours.
func parseSpan(text string) (time.Duration, bool) {
	const maxMicroseconds = int64(36525 * 24 * time.Hour / time.Microsecond)
	var microseconds int64
	for more := true; more; more = text != "" {
		part := spanPart.FindStringSubmatch(text)
		if part == nil {
			return 0, false
		}
		count, _ := decimal.Parse(part[1])
		millionths, seconds := count.Units(6).Int64(), spanUnits[part[2]]
		if millionths > (maxMicroseconds-microseconds)/seconds {
			return 0, false
		}
		microseconds += millionths * seconds
		text = text[len(part[0]):]
	}
	return time.Duration(microseconds) * time.Microsecond, true
}

var dayNames = []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}

func weekdays(n node) operator {
	var days [7]bool
	var words []string
	for _, entry := range n.list(n.what, "days such as [sat, sun]") {
		text := strings.ToLower(strings.TrimSpace(entry.Text))
		day := time.Weekday(slices.Index(dayNames, cut(text, 3)))
		if day < 0 || !strings.HasPrefix(strings.ToLower(day.String()), text) {
			entry.fail("expected a day, found %s; use mon, tue, wed, thu, fri, sat or sun", entry.shown())
		} else if !days[day] {
			days[day], words = true, append(words, day.String())
		}
	}
	return operator{"on a " + alternatives(words), fmt.Sprint("weekday_in ", days), dateOnDays(days)}
}

func emptiness(n node) operator {
	switch equalityKey(fold(n.Text)) {
	case "true":
		return operator{"is empty", "empty", emptyIs(true)}
	case "false":
	default:
		n.fail("expected true or false, found %s", n.shown())
	}
	return operator{"is not empty", "not empty", emptyIs(false)}
}
