package scoring

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/files/rulesfile"
	"github.com/scorestream/scorestream/test/rig/must"
)

func withPolicy(policy string) string {
	return "risk:\n  policies:\n    - {" + policy + "}\n" +
		"  profiles: {standard: [{field: f, rules: &r [{is: a, score: 1}]}]}\n  surveys: {s: [{question: q, rules: *r}]}\n"
}

func withWhen(when string) string { return withPolicy("name: P, profile: standard, when: " + when) }

// badFile has exactly one problem.
type badFile struct {
	text string
	line int
	want string
}

// misshapen files are those that the JSON Schema must reject too.
var misshapen = []badFile{
	{"just text", 1, `top level: expected a map with keys such as timezone, compliance, risk, found "just text"`},
	{"\ncomplianse: {}", 2, `unknown key "complianse"; did you mean "compliance"?`},
	{"Risk: {}", 1, `did you mean "risk"?`},
	{"risk:\n  other: 1", 2, `unknown key "other"; expected one of: levels, policies, profiles, surveys, floors`},
	{"timezone: Local", 1, `"Local" is not a time zone`},
	{"timezone: ../zoneinfo/UTC", 1, `is not a time zone`},
	{"timezone: localtime", 1, `is not a time zone`},
	{"compliance:\n  severities:\n    high: -1", 3, `severity "high": "-1" is negative`},
	{"compliance:\n  severities:\n    high: 0,75", 3, `"0,75" is not a number; write digits`},
	{"compliance:\n  severities:\n    high:", 3, `expected a number, found nothing`},
	{"compliance: {severities: {}}", 1, `no weight is above 0`},
	{"compliance: {severities: [high]}", 1, `found a list`},
	{"compliance: {severities: {" + strings.Repeat("x", 65) + ": 1}}", 1, `at most 64 bytes`},
	{"compliance: {bands: {good: 101}}", 1, `good: "101" is over 100`},
	{"risk: {levels: {low: 10%}}", 1, `"10%" is not a number`},
	{"risk: {policies: {name: P}}", 1, `expected a list of policies`},
	{"risk: {profiles: [p]}", 1, `expected a map from each profile's name`},
	{withPolicy("profile: standard"), 3, `name is missing`},
	{withPolicy("name: ' ', profile: standard"), 3, `is blank`},
	{withPolicy("name: " + strings.Repeat("é", 129) + ", profile: standard"), 3, `at most 128 characters`},
	{withPolicy("name: P"), 3, `policy "P": has nothing to score with`},
	{withPolicy("name: P, profil: standard"), 3, `did you mean "profile"?`},
	{withPolicy("name: P, profile: standard, survey: s"), 3, `no weightage`},
	{withPolicy("name: P, profile: standard, survey: s, weightage: 70"), 3, `weightage: expected a map`},
	{withWhen("[{field: f, is: a}]"), 3, `put several under all: or any:`},
	{withWhen("{all: []}"), 3, `found an empty list`},
	{withWhen("{or: [{field: f, is: a}]}"), 3, `did you mean "any"?`},
	{withWhen("{any: [{field: f, is: a}], field: g}"), 3, `all and any stand alone`},
	{withWhen("{field: f, not: a}"), 3, `to compare a value, use is_not`},
	{withWhen("{not: [{field: f, is: a}]}"), 3, `put several under all: or any:`},
	{withWhen("{not: null}"), 3, `not: expected a map`},
	{"risk: {floors: {name: F}}", 1, `expected a list of floors`},
	{"risk: {floors: [{name: F}]}", 1, `floor "F": level is missing`},
	{"risk: {floors: [{level: high}]}", 1, `name is missing`},
	{"risk: {floors: [{name: F, level: critical}]}", 1, `found "critical"; use medium, high or very high`},
	{withRule("regex: a, score: 1"), 6, `did you mean "matches"?`},
	{withRule("matches: " + strings.Repeat("a", 1025) + ", score: 1"), 6, `at most 1024 characters`},
	{withRule("same_as: [a], score: 1"), 6, `expected a name`},
	{withRule("date_between: 2026-01-01, score: 1"), 6, `expected two days`},
	{withRule("date_between: [2026-01-01], score: 1"), 6, `found a list of 1`},
	{withRule("date_between: ['2026-01-01 10:00', 2026-01-02], score: 1"), 6, `or after and before for a time of day`},
	{withRule("time_between: [9am, 5pm], score: 1"), 6, `found "9am"; use HH:MM`},
	{withRule("time_between: ['09:00', '24:01'], score: 1"), 6, `found "24:01"`},
	{withWhen("{is: a}"), 3, `field is missing`},
	{withWhen("{all: [{field: f}]}"), 3, `has no operator`},
	{withWhen("{field: f, is: a, score: 1}"), 3, `unknown key "score"`},
	{withProfile(""), 6, `profile "p": expected a list of parameters, found an empty list`},
	{withProfile("{field: f}"), 6, `rules is missing`},
	{withProfile("{field: f, rules: []}"), 6, `found an empty list`},
	{withProfile("{question: f, rules: [{is: a, score: 1}]}"), 6, `did you mean "field"?`},
	{withProfile("{field: f, weight: -2, rules: [{is: a, score: 1}]}"), 6, `weight: "-2" is negative`},
	{withProfile("{field: f, weight: 2, rules: &r [{is: a, score: 1}]},\n      {field: g, rules: *r}"), 7, `parameter "g": has no weight, but the one on line 6 has`},
	{withProfile("&i {field: f, rules: [{is: a, score: 1}]}" + strings.Repeat(", *i", maxItems)), 6, `has 129 parameters; the limit is 128`},
	{withRule("is: a"), 6, `score is missing`},
	{withRule("score: 1"), 6, `has no operator`},
	{withRule("is: a, score: 1e15"), 6, `out of range`},
	{withRule("is: a, score: 1,5"), 6, `decimal point and no commas`},
	{withRule("is:a, score: 1"), 6, `put a space after the colon`},
	{withRule("equals: a, score: 1"), 6, `did you mean "is"?`},
	{withRule("is: [a, b], score: 1"), 6, `use in or not_in`},
	{withRule("is: null, score: 1"), 6, `use empty: true`},
	{withRule("contains: '', score: 1"), 6, `use empty: true`},
	{withRule("in: 'a, b', score: 1"), 6, `expected a list of values`},
	{withRule("not_in: [{a: b}], score: 1"), 6, `found a map`},
	{withRule("gt: many, score: 1"), 6, `gt: "many" is not a number`},
	{withRule("before: 01/02/2026, score: 1"), 6, `expected a date, found "01/02/2026"`},
	{withRule("within: 48, score: 1"), 6, `found "48"; write one such as 90m, 48h or 7d`},
	{withRule("within: -1h, score: 1"), 6, `expected a duration`},
	{withRule("within: 1 month, score: 1"), 6, `expected a duration`},
	{withRule("is: a, of: created_at, score: 1"), 6, `the start for within`},
	{withRule("weekday_in: [sat, 7], score: 1"), 6, `expected a day, found "7"`},
	{withRule("empty: maybe, score: 1"), 6, `expected true or false, found "maybe"`},
}

// misconceived files have the right shape, with faults that the JSON Schema does not try to find.
var misconceived = []badFile{
	{"timezone: Europe/Berlim", 1, `"Europe/Berlim" is not a time zone`},
	{"compliance:\n  severities:\n    Very Low: 1\n    very-low: 2", 4, `the same severity as the one on line 3`},
	{"compliance: {severities: {high: 0}}", 1, `no weight is above 0`},
	{"compliance:\n  bands:\n    warning: 90", 3, `bands: good (80) is below warning (90)`},
	{"risk:\n  levels:\n    low: 30\n    medium: 20", 4, `medium (20) is below low (30)`},
	{"risk: {policies: [{name: P, survey: s}]}", 1, `survey: "s" is not defined; define it under risk.surveys`},
	{withRule("is: a, score: 1") + "    ' p': [{field: f, rules: [{is: a, score: 1}]}]", 7, `" p" is already on line 6`},
	{withPolicy("name: P, profile: Standard"), 3, `did you mean "standard"?`},
	{withPolicy(`name: "P\e[2J", profile: standard`), 3, `"P\x1b[2J" holds a control`},
	{withPolicy("name: P, survey: s}\n    - {name: p, survey: s"), 4, `already the name of the policy on line 3`},
	{withPolicy("name: P, profile: standard, survey: s, weightage: {profile: 0.7, survey: 0.3}"), 3, `sum to 1; make them sum to 100`},
	{withPolicy("name: P, profile: standard, weightage: {profile: 70, survey: 30}"), 3, `gives 30 to a survey`},
	{withPolicy("name: P, survey: s, weightage: {profile: 70, survey: 30}"), 3, `gives 70 to a profile`},
	{withRule("is: a, score: 1e999999999999"), 6, `out of range`},
	{withRule("is: a, score: 1e-21"), 6, `out of range`},
	{withRule("gt: 1e999999999, score: 1"), 6, `out of range`},
	{withRule("is: 1e99999999999999999999, score: 1"), 6, `put it in quotes if it is text`},
	{withRule("is: “no”, score: 1"), 6, `typographic quote`},
	{withRule("is: n\u200bo, score: 1"), 6, `invisible character`},
	{withRule("after: 2026-02-30, score: 1"), 6, `expected a date`},
	{withRule("within: 999999999999w, score: 1"), 6, `at most 100 years`},
	{"risk:\n  floors:\n    - {name: F, level: high}\n    - {name: f, level: high}", 4, `already the name of the floor on line 3`},
	{withRule("matches: '(?!a)', score: 1"), 6, `not an RE2 expression: invalid or unsupported Perl syntax at "(?!"`},
	{withRule("matches: '*.prod', score: 1"), 6, `missing argument to repetition operator at "*"`},
	{withRule("date_between: [2026-12-20, 2026-01-04], score: 1"), 6, `put the earlier day first`},
	{withRule("time_between: ['09:00', '9:00'], score: 1"), 6, `is no time at all`},
	{withRule("weekday_in: [month], score: 1"), 6, `expected a day`},
}

var unreadable = []badFile{
	{"risk: {}\n\nrisk: {}", 3, `the key "risk" is already on line 1`},
	{"risk: [", 1, `not valid YAML`},
	{strings.Repeat("#\n", maxSource/2) + "#", maxSource/2 + 1, `the limit of 512 KiB`},
}

func problemsOf(t *testing.T, text string) Problems {
	t.Helper()
	rules, err := ParseRules([]byte(text))
	problems, ok := errors.AsType[Problems](err)
	if !ok || rules != nil {
		t.Fatalf("got %v for:\n%s", err, text)
	}
	return problems
}

func TestErrorsGiveTheLineTheValueAndAHint(t *testing.T) {
	for _, files := range [][]badFile{misshapen, misconceived, unreadable} {
		for _, file := range files {
			if got := problemsOf(t, file.text); len(got) != 1 || got[0].Line != file.line || !strings.Contains(got[0].Message, file.want) {
				t.Errorf("got:\n%v\nwant line %d: %s\nfor:\n%.400s", got, file.line, file.want, file.text)
			}
		}
	}
}

func TestAllErrorsAreListedOnceAndInOrder(t *testing.T) {
	got := problemsOf(t, `risk:
  policies: [{name: P, profile: none}]
  profiles:
    a: &shared [{field: f, rules: [{is: x, score: -1}]}]
    b: *shared
timezone: Mars`)
	if len(got) != 3 || got[0].Line != 2 || got[1].Line != 4 || got[2].Line != 6 {
		t.Errorf("got:\n%v", got)
	}
	var many strings.Builder
	for i := range 500 {
		fmt.Fprintf(&many, "key%d: 1\n", i)
	}
	if got := problemsOf(t, many.String()); len(got) != maxProblems+1 || !strings.Contains(got[maxProblems].Message, "only the first 100") {
		t.Errorf("got %d problems, ending in %v", len(got), got[len(got)-1])
	}
}

func TestWarnings(t *testing.T) {
	got := Problems(mustParse(t, `compliance: {severities: {critical: 1, medium: 0.5}}
risk:
  policies:
    - {name: Basic Risk Awareness, profile: p, when: {field: f, is: z}}
    - {name: A, profile: p, when: {field: f, in: [a, b]}}
    - {name: B, profile: p, when: {field: f, in: [B, A]}}
    - {name: C, profile: zero}
    - {name: D, profile: p, when: {field: f, is: d}}
  profiles:
    p: [{field: f, rules: &r [{is: a, score: 1}]}]
    zero: [{field: f, weight: 0, rules: *r}]
  surveys:
    spare: [{question: q, rules: *r}]`).Summary().Warnings).Error()
	want := `line 1: severities: this table replaces the default one and leaves out "high", which then weighs 0
line 4: when: has no effect, since "Basic Risk Awareness" takes every change that no other policy matches
line 4: policy "Basic Risk Awareness" is never reached: "C" on line 7 has no when, so it takes every change
line 6: policy "B" is never reached: "A" on line 5 has the same when
line 8: policy "D" is never reached: "C" on line 7 has no when, so it takes every change
line 11: profile "zero" always scores 0, since no rule has both a score and a weight above 0
line 13: survey "spare" is not used by any policy`
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
	for _, text := range []string{"", rulesfile.Starter, must.Read(t, "../examples/rules.yaml")} {
		if warnings := mustParse(t, text).Summary().Warnings; len(warnings) > 0 {
			t.Errorf("a file that we ship earns %v", warnings)
		}
	}
}

func FuzzParseRules(f *testing.F) {
	f.Add(rulesfile.Starter)
	f.Add(teamRules)
	for _, file := range append(misconceived, misshapen...) {
		f.Add(file.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rules, err := ParseRules([]byte(text))
		if err != nil {
			for _, p := range problemsOf(t, text) {
				if p.Line < 1 || strings.ContainsAny(p.Message, "\n\x1b") {
					t.Fatalf("line %d: %q", p.Line, p.Message)
				}
			}
			return
		}
		if again := mustParse(t, string(rules.Source())); again.Version() != rules.Version() {
			t.Fatalf("the version was %s, and then %s", rules.Version(), again.Version())
		}
		toJSON(t, rules.Summary())
		toJSON(t, rules.Compliance("s", scanOf(7, SeverityCount{"high", 3})))
		checkRisk(t, rules, changeOf(typicalFields, typicalSurvey))
	})
}
