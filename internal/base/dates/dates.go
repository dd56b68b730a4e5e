// Package dates reads the dates in changes and in rules.
package dates

import (
	"strings"
	"time"
)

// Forms names what Parse reads, for messages.
const Forms = "RFC 3339 or YYYY-MM-DD[ HH:MM[:SS]]"

// Parse reads a date with an optional time and offset. One with no offset is in zone.
func Parse(text string, zone *time.Location) (time.Time, bool) {
	const day = len(time.DateOnly)
	if len(text) == len("2006-01-02T15:04:05Z") && text[day+3] == ':' { // The common form needs no rewriting.
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			return t, true
		}
	}
	if len(text) == day {
		text += "T00:00"
	}
	if len(text) < len("2006-01-02T15:04") || !strings.ContainsAny(text[day:day+1], "Tt ") {
		return time.Time{}, false
	}
	clock, offset := text[day+1:], ""
	if i := strings.IndexAny(clock, "Zz+- "); i >= 0 {
		clock, offset = clock[:i], strings.ToUpper(strings.TrimPrefix(clock[i:], " "))
	}
	if len(clock) == len("15:04") {
		clock += ":00"
	}
	if len(clock) < len("15:04:05") {
		return time.Time{}, false
	}
	if seconds, _, _ := strings.Cut(clock[5:], "."); seconds == ":60" {
		clock = clock[:5] + ":59.999999999" // RFC 3339 has leap seconds, and package time has not.
	}
	suffix := offset
	switch len(offset) {
	case 0:
		suffix = "Z"
	case len("+01"):
		suffix += ":00"
	case len("+0100"):
		suffix = offset[:3] + ":" + offset[3:]
	}
	t, err := time.ParseInLocation(time.RFC3339, text[:day]+"T"+clock+suffix, time.UTC)
	if err != nil {
		return time.Time{}, false
	}
	if offset == "" {
		t = onClocksOf(zone, t)
	}
	return t, true
}

// onClocksOf returns the instant at which clocks in zone show what wall shows in UTC. A time
// that a change of clocks skips or repeats is read with the offset from before the change;
// time.Date leaves that choice open.
func onClocksOf(zone *time.Location, wall time.Time) time.Time {
	offsetAt := func(t time.Time) time.Duration {
		_, seconds := t.In(zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	before := offsetAt(wall.Add(-24 * time.Hour))
	early := wall.Add(-before)
	if after := offsetAt(early); after != before && offsetAt(wall.Add(-after)) == after {
		return wall.Add(-after)
	}
	return early
}
