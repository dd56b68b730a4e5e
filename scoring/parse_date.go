package scoring

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/dates"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/yamltree"
)

func (p *parser) dateBound(n node, side int) operator {
	text := strings.TrimSpace(n.Text)
	bound, ok := dates.Parse(text, p.rules.zone)
	if !ok {
		n.fail("expected a date, found %s; use %s", n.shown(), dates.Forms)
	}
	return newOperator(n.what+" "+text, n.what+" "+bound.UTC().Format(time.RFC3339Nano), dateOn(bound, side), readsDate)
}

func (p *parser) within(n node, beside mapping) operator {
	text := strings.TrimSpace(n.Text)
	span, ok := parseSpan(text)
	if !ok {
		n.fail("expected a duration of at most 100 years, found %s; write one such as 90m, 48h or 7d", n.shown())
	}
	op := newOperator("within "+text, "within "+span.String(), dateWithin(span, nil), readsDate)
	if of, ok := beside.lookup("of"); ok {
		start := p.refer(of.name(), false)
		op = newOperator(op.phrase+" of "+start.label, fmt.Sprintf("%s of %q", op.meaning, start.label), dateWithin(span, &start), readsDate)
		op.other = &start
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
	return newOperator("on a "+alternatives(words), fmt.Sprint("weekday_in ", days), dateOnDays(days), readsDate)
}

// ends returns the two items of a range.
func (n node) ends(wanted string) (first, second node, ok bool) {
	switch {
	case n.Kind != yamltree.List:
		n.fail("expected %s, found %s", wanted, n.shown())
	case len(n.Items) != 2:
		n.fail("expected %s, found a list of %d", wanted, len(n.Items))
	default:
		return n.child(n.what, n.Items[0]), n.child(n.what, n.Items[1]), true
	}
	return n, n, false
}

func dayRange(n node) operator {
	from, to, ok := n.ends("two days such as [2026-12-20, 2027-01-04]")
	var days [2]time.Time
	for i, end := range []node{from, to} {
		var err error
		if days[i], err = time.Parse(time.DateOnly, strings.TrimSpace(end.Text)); ok && err != nil {
			end.fail("expected a day, found %s; use YYYY-MM-DD, or after and before for a time of day", end.shown())
			ok = false
		}
	}
	if ok && days[1].Before(days[0]) {
		n.fail("%s is before %s; put the earlier day first", to.shown(), from.shown())
	}
	span := days[0].Format(time.DateOnly) + " to " + days[1].Format(time.DateOnly)
	return newOperator("on a day from "+span, "date_between "+span, dateBetween(days[0], days[1]), readsDate)
}

var clockTime = regexp.MustCompile(`^(([01]?\d|2[0-3]):[0-5]\d|24:00)$`)

func clockRange(n node) operator {
	const day = 24 * 60
	from, until, ok := n.ends(`two times such as ["22:00", "06:00"]`)
	var minutes [2]int
	for i, end := range []node{from, until} {
		text := strings.TrimSpace(end.Text)
		if ok && !clockTime.MatchString(text) {
			end.fail("expected a time of day, found %s; use HH:MM on the 24-hour clock", end.shown())
			ok = false
		}
		hour, minute, _ := strings.Cut(text, ":")
		h, _ := strconv.Atoi(hour) // The pattern has matched digits, or a fault is reported.
		m, _ := strconv.Atoi(minute)
		minutes[i] = 60*h + m
	}
	if minutes[0] %= day; ok && minutes[0] == minutes[1] {
		n.fail(`%s to %s is no time at all; the whole day is ["00:00", "24:00"]`, from.shown(), until.shown())
	}
	span := fmt.Sprintf("%02d:%02d until %02d:%02d", minutes[0]/60, minutes[0]%60, minutes[1]/60, minutes[1]%60)
	return newOperator("at a time from "+span, "time_between "+span, timeBetween(minutes[0], minutes[1]), readsDate)
}
