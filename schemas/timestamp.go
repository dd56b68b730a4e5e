package schemas

import (
	"strings"
	"time"
)

// Times are held to the years 0 to 9999, which RFC 3339 can write and microseconds can count.
const (
	second      = int64(time.Second / time.Microsecond)
	day         = 24 * 60 * 60 * second
	firstSecond = -62167219200
	lastSecond  = 253402300799
)

// eventTime returns the time of an event, given its time attribute, which may be empty.
func eventTime(text string, recorded time.Time) (int64, *Rejection) {
	at := min(max(recorded.Unix(), firstSecond), lastSecond)*second + int64(recorded.Nanosecond()/1000)
	if text == "" {
		return at, nil
	}
	given, ok := parseTime(text)
	switch {
	case !ok:
		return 0, reject(CauseInvalidField, "time: is %s, and must be in RFC 3339 form, such as 2026-03-02T09:30:00Z", quote(text))
	case given-at > day && !recorded.IsZero():
		return 0, reject(CauseInvalidField, "time: %s is over 24 hours ahead of the record's timestamp, and would outrank every later correction", quote(text))
	}
	return given, nil
}

// plainTime returns the time that plain JSON gives. Its producer may mean something else by that
// name, so one that cannot be read only earns a warning. One that can be read is held to every rule.
func plainTime(m *member) (text, warning string) {
	text, _ = m.Text()
	if m.repeated {
		return "", "time: appears twice, with different values, so the record's timestamp is used"
	}
	if m.Absent() || m.Raw == `""` {
		return "", ""
	}
	if _, ok := parseTime(text); !ok {
		return "", "time: is " + describe(m.Value) + ", which is not in RFC 3339 form, so the record's timestamp is used"
	}
	return text, ""
}

// parseTime reads RFC 3339 and what common libraries write in its place: a space for the T,
// no seconds, no zone (UTC), or a zone such as +0100 or +01. Digits past microseconds are dropped.
func parseTime(s string) (micros int64, ok bool) {
	if len(s) < len("2006-01-02T15:04") || s[4] != '-' || s[7] != '-' || (s[10]|0x20 != 't' && s[10] != ' ') || s[13] != ':' {
		return 0, false
	}
	century, years, month, date := pair(s, 0), pair(s, 2), pair(s, 5), pair(s, 8)
	hour, minute, seconds, rest := pair(s, 11), pair(s, 14), 0, s[16:]
	if len(rest) >= 3 && rest[0] == ':' {
		seconds = pair(rest, 1)
		micros, rest = parseFraction(rest[3:])
	}
	offset, ok := parseZone(rest)
	if !ok || century > 99 || years > 99 || month < 1 || month > 12 || hour > 23 || minute > 59 || seconds > 60 {
		return 0, false
	}
	if seconds == 60 { // A leap second stays between its neighbours.
		seconds, micros = 59, second-1
	}
	t := time.Date(century*100+years, time.Month(month), date, hour, minute, seconds, 0, time.UTC)
	if date < 1 || (date > 28 && (date > 31 || t.Day() != date)) {
		return 0, false
	}
	return min(max(t.Unix()-offset, firstSecond), lastSecond)*second + micros, true
}

// pair returns two digits as a number, or 100, which is in no field's range.
func pair(s string, i int) int {
	tens, units := s[i]-'0', s[i+1]-'0'
	if tens > 9 || units > 9 {
		return 100
	}
	return int(tens*10 + units)
}

func parseFraction(s string) (micros int64, rest string) {
	if len(s) < 2 || (s[0] != '.' && s[0] != ',') || s[1]-'0' > 9 {
		return 0, s
	}
	i := 1
	for unit := second / 10; i < len(s) && s[i]-'0' <= 9; i, unit = i+1, unit/10 {
		micros += int64(s[i]-'0') * unit
	}
	return micros, s[i:]
}

// parseZone returns the seconds east of UTC.
func parseZone(s string) (int64, bool) {
	if s == "Z" || s == "z" || s == "" {
		return 0, true
	}
	s = strings.TrimPrefix(s, " ")
	var minutes int
	switch {
	case len(s) == len("+01:00") && s[3] == ':', len(s) == len("+0100"):
		minutes = pair(s, len(s)-2)
	case len(s) != len("+01"):
		return 0, false
	}
	hours := pair(s, 1)
	offset := int64(hours*3600 + minutes*60)
	if s[0] == '-' {
		offset = -offset
	}
	return offset, (s[0] == '+' || s[0] == '-') && hours <= 23 && minutes <= 59
}
