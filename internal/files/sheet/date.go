package sheet

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/width"
)

// Order is the order of day, month and year in a date.
type Order string

// The orders that dates come in.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// Date is a cell that looks like a date. Each reading is YYYY-MM-DD, followed by any time and zone
// that the cell has, or empty if the cell is no date in that order. A cell that shows its own order,
// with a month's name or a leading year of four digits, reads the same in all three.
type Date struct {
	DayFirst, MonthFirst, YearFirst string
	// Dotted is set for dates such as 01.02.2026, which no locale writes with the month first.
	Dotted bool
}

// In returns the reading in one order.
func (d Date) In(order Order) string {
	switch order {
	case DayFirst:
		return d.DayFirst
	case MonthFirst:
		return d.MonthFirst
	}
	return d.YearFirst
}

// Valid reports whether the cell is a date in any order.
func (d Date) Valid() bool { return d.DayFirst != "" || d.MonthFirst != "" || d.YearFirst != "" }

const digits = "0123456789"

var (
	clockPattern = regexp.MustCompile(`(?i)^(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)?` +
		` ?(Z|UTC|GMT)? ?(?:([-+])(\d\d?):?(\d\d)?)?$`)
	weekdayPattern = regexp.MustCompile(`(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	numericPattern = regexp.MustCompile(`^(\d{1,4})([-/.年]) ?(\d{1,2})[-/.月] ?(\d{1,4})[.日]?$`)
	namedPattern   = regexp.MustCompile(`(?i)^(?:(\d{1,4})(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?|` +
		`([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ]))(\d{4}|\d\d)$`)
	oddSpaces = strings.NewReplacer("\u00a0", " ", "\u202f", " ")
)

// ParseDate reads a cell such as 3/2/26 9:30 PM, 02.03.2026, 2026/3/2 or 2-Mar-26.
func ParseDate(cell string) Date {
	const shortest, longest = len("1/2/26"), 64
	if len(cell) < shortest || len(cell) > longest || countDigits(cell) < 3 {
		return Date{}
	}
	day, clock, ok := cutClock(oddSpaces.Replace(width.Fold.String(cell)))
	if !ok {
		return Date{}
	}
	if m := numericPattern.FindStringSubmatch(day); m != nil {
		return numericDate(m[1], m[3], m[4], m[2], clock)
	}
	m := namedPattern.FindStringSubmatch(weekdayPattern.ReplaceAllString(day, ""))
	if m == nil {
		return Date{}
	}
	date, month, year := m[1]+m[4], monthNumber(m[2]+m[3]), m[5]
	if len(date) == 4 {
		date, year = year, date
	}
	return sameInAll(isoDate(year, month, date, clock))
}

func countDigits(text string) (n int) {
	for _, r := range text {
		if unicode.IsDigit(r) {
			n++
		}
	}
	return n
}

func sameInAll(iso string) Date { return Date{DayFirst: iso, MonthFirst: iso, YearFirst: iso} }

func numericDate(a, b, c, separator, clock string) Date {
	switch {
	case len(a) == 4 || separator == "年":
		return sameInAll(isoDate(a, b, c, clock))
	case separator != "/" && clock == "" && len(c) < 4 && len(a)+len(b)+len(c) < 6:
		return Date{} // 1.2.10 is a version.
	}
	return Date{
		DayFirst: isoDate(c, b, a, clock), MonthFirst: isoDate(c, a, b, clock), YearFirst: isoDate(a, b, c, clock),
		Dotted: separator == ".",
	}
}

func isoDate(year, month, day, clock string) string {
	y, m, d := number(year), number(month), number(day)
	switch {
	case len(year) == 2 && y < 70:
		y += 2000
	case len(year) == 2:
		y += 1900
	case len(year) != 4:
		return ""
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	if len(day) > 2 || t.Day() != d || int(t.Month()) != m {
		return ""
	}
	return t.Format(time.DateOnly) + clock
}

// cutClock splits off a time of day, and writes it as " HH:MM:SS" with any fraction and zone.
func cutClock(text string) (day, clock string, ok bool) {
	colon := strings.IndexByte(text, ':')
	if colon < 0 {
		return text, "", true
	}
	day = strings.TrimRight(text[:colon], digits)
	m := clockPattern.FindStringSubmatch(text[len(day):])
	if m == nil {
		return "", "", false
	}
	hour, minute, second, half := number(m[1]), number(m[2]), number(m[3]), strings.ToLower(m[5])
	if hour > 23 || minute > 59 || second > 60 || (half != "" && hour > 12) {
		return "", "", false
	}
	switch half {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	clock = fmt.Sprintf(" %02d:%02d:%02d", hour, minute, second)
	if m[4] != "" {
		clock += "." + m[4]
	}
	if m[7] != "" {
		clock += fmt.Sprintf("%s%02d:%02d", m[7], number(m[8]), number(m[9]))
	} else if m[6] != "" {
		clock += "Z"
	}
	return strings.TrimRight(strings.TrimSuffix(day, " at "), " ,Tt"), clock, true
}

func monthNumber(name string) string {
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(name)) {
			return strconv.Itoa(int(month))
		}
	}
	return ""
}

// number reads digits that a pattern has matched. No digits are 0.
func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// A number is taken for a time only from 1973 to 2099, where the ranges of the units do not overlap.
const firstSecond, lastSecond = 1e8, 4.1e9

// ParseSerial reads a spreadsheet's count of days since 1900, which has no zone.
func ParseSerial(cell string) (time.Time, bool) {
	const daysTo1970, secondsPerDay = 25569, 86400
	days, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	if seconds := (days - daysTo1970) * secondsPerDay; err == nil && firstSecond <= seconds && seconds < lastSecond {
		return time.Unix(int64(math.Round(seconds)), 0).UTC(), true
	}
	return time.Time{}, false
}

// ParseUnix reads Unix time in seconds, milliseconds or microseconds.
func ParseUnix(cell string) (time.Time, bool) {
	n, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	// With an exponent, a spreadsheet has rounded the time away.
	if err != nil || strings.ContainsAny(cell, "eE") {
		return time.Time{}, false
	}
	for _, perSecond := range []float64{1, 1e3, 1e6} {
		if firstSecond*perSecond <= n && n < lastSecond*perSecond {
			return time.UnixMicro(int64(math.Round(n * (1e6 / perSecond)))).UTC(), true
		}
	}
	return time.Time{}, false
}
