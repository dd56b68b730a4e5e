package scoring

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/dates"
)

// Values are JSON. Berlin is the time zone, and the event's time is Monday 2026-03-02 09:00 UTC.
var operatorCases = []struct {
	rule                    string
	match, miss, unreadable []string
}{
	{"is: High", []string{`"high"`, `" HIGH\t"`, `["low","High"]`, `[["high"]]`}, []string{`"higher"`, `{"high":"high"}`, `[""]`}, nil},
	{"is: a-b", []string{`"A-B"`}, []string{`"a b"`, `"a_b"`}, nil},
	{"is: a b", []string{`"A\u00a0B"`}, []string{`"a  b"`}, nil},
	{"is: Größe", []string{`"GRÖSSE"`, `"Gro\u0308ße"`}, []string{`"Grosse"`}, nil},
	{"is: 3", []string{`3`, `3.0`, `"3.0"`, `" +03 "`, `30e-1`}, []string{`3.0000000000000000001`, `-3`, `"3x"`, `"3,0"`}, nil},
	{`is: "3.0"`, []string{`3`}, []string{`30`}, nil},
	{"is: 0", []string{`0`, `-0.0`, `"0e9"`}, []string{`false`, `"."`}, nil},
	{"is: 010", []string{`10`}, []string{`8`}, nil},
	{"is: 9007199254740993", []string{`9007199254740993`}, []string{`9007199254740992`}, nil},
	{`is: "12e45678"`, []string{`"12E45678"`}, []string{`"12e45679"`}, nil},
	{"is: true", []string{`true`, `"TRUE"`, `"yes"`}, []string{`false`, `1`, `"y"`, `"on"`}, nil},
	{"is: no", []string{`false`, `"False"`, `"NO"`}, []string{`true`, `0`, `"none"`}, nil},
	{`is: "null"`, []string{`"null"`}, nil, nil},
	{"is: 2026-03-02", []string{`"2026-03-02"`}, []string{`"2026-03-02T00:00:00Z"`}, nil},
	{"in: [z, 2, yes]", []string{`"Z"`, `2.0`, `true`, `["a",2]`}, []string{`"a"`, `["a","b"]`}, nil},
	{"is_not: a", []string{`"b"`, `0`, `false`, `["b","c"]`, `{}`}, []string{`" A"`, `["b","a"]`}, nil},
	{"not_in: [a, 1]", []string{`"b"`, `["b",2]`}, []string{`"1.0"`, `["b","A"]`}, nil},
	{"contains: Data", []string{`"My DATABASE"`, `["x","data"]`}, []string{`"dat a"`, `{"data":"data"}`, `["da","ta"]`}, nil},
	{`contains: " db "`, []string{`"a DB move"`}, []string{`"mongodb move"`}, nil},
	{"contains: 50", []string{`1500`, `"x50"`}, []string{`5`}, nil},
	{"gt: 5", []string{`5.000000000000000000001`, `" 6 "`, `1e999999999`, `[1,9]`, `[null,"",9]`}, []string{`5`, `-9`, `1e-999999999`},
		[]string{`"many"`, `"1,000"`, `"0x10"`, `"NaN"`, `"Infinity"`, `"1_0"`, `true`, `{"n":9}`, `[1,"x"]`, `"6e"`}},
	{"gte: 5", []string{`5`, `"5.0"`, `50`}, []string{`4.999`}, nil},
	{"lt: -0.5", []string{`-1`, `"-.6"`}, []string{`-0.5`, `-0.4`, `0`}, nil},
	{"lte: 0", []string{`0`, `-1`}, []string{`0.001`}, []string{`false`}},
	{"gt: 2, lt: 7", []string{`3`, `[1,9]`}, []string{`2`, `7`, `[8,9]`}, []string{`"x"`}},
	{"is: a, gt: 1", nil, []string{`2`}, []string{`"a"`, `"b"`}},
	{"before: 2026-03-05", []string{`"2026-03-04"`, `"2026-03-04 23:59"`, `"2026-03-04T22:59:59.999Z"`, `"2026-03-04t22:59:60z"`},
		[]string{`"2026-03-05"`, `"2026-03-04T23:00:00Z"`, `"2026-03-04T18:00:00-05:00"`},
		[]string{`"soon"`, `20260304`, `"03/04/2026"`, `"2026-02-30"`, `"2026-3-4"`, `"2026-03-04 24:00"`, `"2026-03-04 10:00 CET"`, `"2026-03-04T10:00:600"`, `"2026-03-04T9:00:00Z"`}},
	{"after: 2026-03-05T12:00:00Z", []string{`"2026-03-05 13:00:01"`, `"2026-03-05T13:01"`, `"2026-03-05 14:01:00 +0200"`, `"9999-12-31"`},
		[]string{`"2026-03-05 13:00"`, `"2026-03-05T14:00:00+02"`, `"0001-01-01"`}, nil},
	{"within: 48h", []string{`"2026-03-04T08:59:59.999999Z"`, `"2026-03-04 09:59"`, `"1999-01-01"`, `["2030-01-01","2026-03-03"]`},
		[]string{`"2026-03-04T09:00:00Z"`, `"2026-03-04 10:00"`}, []string{`"48h"`}},
	{"within: 90m", []string{`"2026-03-02T10:29:59Z"`}, []string{`"2026-03-02T10:30:00Z"`}, nil},
	{"within: 1.5h", []string{`"2026-03-02T10:29:59Z"`}, []string{`"2026-03-02T10:30:00Z"`}, nil},
	{"within: 1w 1d12h30s", []string{`"2026-03-10T21:00:29Z"`}, []string{`"2026-03-10T21:00:30Z"`}, nil},
	// The clocks go forward on 29 March, and a day is still 24 hours.
	{"within: 28d", []string{`"2026-03-30 10:59"`}, []string{`"2026-03-30 11:00"`}, nil},
	{"weekday_in: [sat, Sunday]", []string{`"2026-03-07"`, `"2026-03-06T23:00:00Z"`, `"2026-03-08 23:59"`},
		[]string{`"2026-03-06T22:59:59Z"`, `"2026-03-08T23:00:00Z"`}, []string{`"Saturday"`}},
	{`matches: "^(dev|test)-\\d+$"`, []string{`"DEV-1"`, `" test-22 "`, `["x","dev-3"]`}, []string{`"my dev-1"`, `"dev-"`, `{"dev-1":"dev-1"}`}, nil},
	{`matches: "größe|^$|^4\\d"`, []string{`"GRÖßE"`, `"gro\u0308ße"`, `42`}, []string{`"x"`, `{}`}, nil},
	{"date_between: [2026-03-28, 2026-03-29]", []string{`"2026-03-28"`, `"2026-03-27T23:00:00Z"`, `"2026-03-29T21:59:59.9Z"`, `["2020-01-01","2026-03-29"]`},
		[]string{`"2026-03-27T22:59:59Z"`, `"2026-03-29T22:00:00Z"`, `"2027-03-28"`}, []string{`"Easter"`}},
	{`time_between: ["9:00", "17:00"]`, []string{`"2026-03-02 09:00"`, `"2026-03-02T15:59:59.9Z"`, `"2026-03-29T07:00:00Z"`},
		[]string{`"2026-03-02 08:59:59"`, `"2026-03-02 17:00"`, `"2026-03-02"`, `"2026-03-29T15:00:00Z"`}, []string{`"10:00"`}},
	{`time_between: ["22:00", "06:00"]`, []string{`"2026-03-02 22:00"`, `"2026-03-02"`, `"2026-03-02 05:59"`}, []string{`"2026-03-02 06:00"`, `"2026-03-02 21:59"`}, nil},
	{`time_between: ["00:00", "24:00"]`, []string{`"2026-03-02"`, `"2026-03-02 23:59:59"`}, nil, nil},
	{"empty: false", []string{`0`, `false`, `"x"`, `[null]`, `{}`}, nil, nil},
}

var emptyValues = []string{`null`, `""`, `" \t\u00a0"`, `[]`}

func TestOperators(t *testing.T) {
	for _, c := range operatorCases {
		t.Run(c.rule, func(t *testing.T) {
			rules := mustParse(t, withRule(c.rule+", score: 1"))
			for _, value := range slices.Concat(c.match, c.miss, c.unreadable, emptyValues) {
				score := rules.Risk("c", changeOf(`{"f":`+value+`}`, ""))
				if got, want := score.Parameters[0].Rule != nil, slices.Contains(c.match, value); got != want {
					t.Errorf("%s: matched = %t, want %t", value, got, want)
				}
				warned := len(score.Warnings) == 1 && strings.HasPrefix(score.Warnings[0], "f: ")
				missed := slices.Contains(c.miss, value)
				unlisted := missed && (strings.HasPrefix(c.rule, "is:") || strings.HasPrefix(c.rule, "in:")) && !strings.Contains(c.rule, "gt:")
				want := slices.Contains(c.unreadable, value) || unlisted || missed && value[0] == '{'
				if open := want || slices.Contains(emptyValues, value) && c.rule != "empty: false"; score.Parameters[0].Open != open {
					t.Errorf("%s: open = %t", value, !open)
				}
				if warned != want || len(score.Warnings) > 1 {
					t.Errorf("%s: warnings = %q, want one: %t", value, score.Warnings, want)
				}
			}
			if score := rules.Risk("c", changeOf(`{}`, "")); score.Parameters[0].Rule != nil {
				t.Error("an absent value matched")
			}
		})
	}
}

func TestEmpty(t *testing.T) {
	rules := mustParse(t, withRule("empty: true, score: 1"))
	for _, value := range slices.Concat(emptyValues, []string{`0`, `false`, `[""]`, `{}`}) {
		score := rules.Risk("c", changeOf(`{"f":`+value+`}`, ""))
		if got, want := *score.Score == fullScore, slices.Contains(emptyValues, value); got != want {
			t.Errorf("%s: empty = %t, want %t", value, got, want)
		}
	}
	wantKeys(t, rules.Risk("c", changeOf(`{}`, "")), `{"risk_score": 100}`)
}

func TestSameAs(t *testing.T) {
	rules := mustParse(t, withRule("same_as: Other Field, score: 1"))
	for pair, want := range map[[2]string]bool{
		{`" Team A"`, `"team a"`}: true, {`3`, `"3.0"`}: true, {`"yes"`, `true`}: true, {`"b"`, `["a","B"]`}: true, {`["a","b"]`, `["c","a"]`}: true,
		{`"a"`, `"b"`}: false, {`""`, `""`}: false, {`null`, `null`}: false, {`"a"`, `[]`}: false, {`{}`, `{}`}: false, {`[{"a":1}]`, `[{"b":2}]`}: false,
	} {
		if got := rules.Risk("c", changeOf(`{"f":`+pair[0]+`,"other_field":`+pair[1]+`}`, "")).Parameters[0].Rule != nil; got != want {
			t.Errorf("%s: matched = %t", pair, got)
		}
	}
}

func TestAListMatchesDespiteAnUnreadableElement(t *testing.T) {
	score := mustParse(t, withRule("gt: 5, score: 1")).Risk("c", changeOf(`{"f":["x",9,"y"]}`, ""))
	wantKeys(t, score, `{"risk_score": 100, "warnings": ["f: \"x\" is not a number"]}`)
}

func TestWithinCountsFromAnotherField(t *testing.T) {
	rules := mustParse(t, withRule("within: 48h, of: Created At, score: 1"))
	for fields, want := range map[string]string{
		`{"f":"2026-01-02","created_at":"2026-01-01"}`: `{"risk_score": 100, "warnings": []}`,
		`{"f":"2026-01-03","created_at":"2026-01-01"}`: `{"risk_score": 0, "warnings": []}`,
		`{"f":"2026-03-03","created_at":" "}`:          `{"risk_score": 100, "warnings": []}`,
		`{"f":"2026-03-05"}`:                           `{"risk_score": 0, "warnings": []}`,
		`{"f":"2026-03-03","created_at":"today"}`: `{"risk_score": 100,
			"warnings": ["Created At: \"today\" is not a date (RFC 3339 or YYYY-MM-DD[ HH:MM[:SS]])"]}`,
	} {
		t.Run(fields, func(t *testing.T) { wantKeys(t, rules.Risk("c", changeOf(fields, "")), want) })
	}
}

func TestAnAnswerCountsFromItsOwnEvent(t *testing.T) {
	rules := mustParse(t, `
risk:
  policies: [{name: All, survey: s}]
  surveys:
    s:
      - {question: day, rules: [{within: 1d, score: 1}]}
      - {question: day, rules: [{within: 1d, of: day, score: 3}]}`)
	change := changeOf(`{"day":"2026-01-01"}`, `{"day":"2026-04-01"}`)
	change.Survey.Stamp.Time = eventTime.AddDate(0, 1, 0).UnixMicro()
	wantKeys(t, rules.Risk("c", change), `{"risk_score": 25}`)
}

func TestDatesAroundAChangeOfClocks(t *testing.T) {
	for _, c := range []struct{ zone, text, want string }{
		{"Europe/Berlin", "2026-03-29 01:59", "2026-03-29T00:59:00Z"},
		{"Europe/Berlin", "2026-03-29 02:30", "2026-03-29T01:30:00Z"}, // Skipped.
		{"Europe/Berlin", "2026-03-29 03:00", "2026-03-29T01:00:00Z"},
		{"Europe/Berlin", "2026-10-25 02:30", "2026-10-25T00:30:00Z"}, // Repeated.
		{"Europe/Berlin", "2026-10-25 03:00", "2026-10-25T02:00:00Z"},
		{"America/New_York", "2026-03-08 02:30", "2026-03-08T07:30:00Z"},
		{"America/New_York", "2026-03-08 12:00", "2026-03-08T16:00:00Z"},
		{"America/New_York", "2026-11-01 01:30", "2026-11-01T05:30:00Z"},
		{"America/Sao_Paulo", "2018-11-04", "2018-11-04T03:00:00Z"}, // That midnight never came, and it stays a Sunday.
		{"Australia/Lord_Howe", "2026-10-04 02:15", "2026-10-03T15:45:00Z"},
	} {
		got, ok := dates.Parse(c.text, mustParse(t, "timezone: "+c.zone).zone)
		if !ok || got.UTC().Format(time.RFC3339) != c.want {
			t.Errorf("%s in %s = %v, want %s", c.text, c.zone, got.UTC(), c.want)
		}
	}
}
