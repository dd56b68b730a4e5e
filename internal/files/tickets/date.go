package tickets

import (
	"cmp"
	"fmt"
	"regexp"
	"time"

	"github.com/scorestream/scorestream/internal/base/dates"
	"github.com/scorestream/scorestream/internal/files/sheet"
)

// ambiguity is the error for a date whose day and month could be either way round.
type ambiguity struct{ error }

// settleOrder takes the order of day and month from the record's own dates, if they show one.
func (t *translation) settleOrder() {
	if t.Order != "" {
		return
	}
	var dayFirst, monthFirst bool
	for _, m := range t.record {
		if t.Role(m.name) == Date {
			date := sheet.ParseDate(m.text())
			dayFirst = dayFirst || (date.DayFirst != "" && (date.MonthFirst == "" || date.Dotted))
			monthFirst = monthFirst || (date.MonthFirst != "" && date.DayFirst == "")
		}
	}
	if dayFirst && !monthFirst {
		t.Order = sheet.DayFirst
	} else if monthFirst && !dayFirst {
		t.Order = sheet.MonthFirst
	}
}

// reading returns a date in ISO form, or "" if that would be a guess.
func (t *translation) reading(date sheet.Date) string {
	switch {
	case t.Order != "":
		return date.In(t.Order)
	case date.DayFirst == "" || date.MonthFirst == "" || date.DayFirst == date.MonthFirst:
		return cmp.Or(date.DayFirst, date.MonthFirst)
	}
	return ""
}

var (
	rawDate   = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)
	hasOffset = regexp.MustCompile(`:.*[-+Z]`)
)

// instant returns the time that a member gives, which is zero if it is no date.
func (t *translation) instant(m *member) (time.Time, error) {
	date := sheet.ParseDate(m.text())
	text := t.reading(date)
	switch {
	case !date.Valid():
		return time.Time{}, nil
	case text == "" && t.Order != "":
		return time.Time{}, ambiguity{fmt.Errorf("%s: %q is no date in the order %s", m.name, m.text(), t.Order)}
	case text == "":
		return time.Time{}, ambiguity{fmt.Errorf("%s: %q could have the day or the month first: "+
			"send raw values or dates such as 2026-03-02, or read a file with --date-order dmy or --date-order mdy", m.name, m.text())}
	}
	zone := time.UTC
	if !hasOffset.MatchString(text) && !m.paired {
		if t.doubt != "" {
			t.note("the record %s", t.doubt)
		}
		// A raw date has one form only, unless a spreadsheet has saved it.
		if t.displayed || (!t.Export && !rawDate.MatchString(m.text())) {
			var err error
			if zone, err = t.Timezone(); err != nil {
				return time.Time{}, err
			}
		}
	}
	at, _ := dates.Parse(text, zone) // One that it refuses is zero.
	return at.UTC(), nil
}
