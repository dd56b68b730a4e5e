package scoring

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorestream/scorestream/internal/files/rulesfile"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestWhatIsOpen(t *testing.T) {
	for _, c := range []struct {
		rules, value string
		open         bool
	}{
		{"{is: a, score: 1}", `"b"`, true},
		{"{is: a, score: 1}, {is: b, score: 0}", `"b"`, false},
		{"{is: a, score: 1}", `[null]`, true},
		{"{is: a, score: 1}, {contains: x, score: 1}", `"b"`, false},
		{"{is: a, score: 1}, {contains: x, score: 1}", `""`, true},
		{"{empty: true, score: 2}, {is: n/a, score: 2.0}", `"Revert"`, false},
		{"{empty: true, score: 2}, {is: n/a, score: 2}, {is: gold, score: 1}", `"silver"`, true},
		{"{empty: true, score: 2}", `{"text":""}`, true},
		{"{empty: false, score: 2}", `null`, false},
		{"{gt: 5, score: 1}", `2`, false},
		{"{gt: 5, score: 1}", `[2,"x"]`, true},
		{"{gt: 5, score: 1}", `[9,"x"]`, false},
		{"{gt: 5, score: 1}", `{}`, true},
		{"{within: 1h, score: 1}, {contains: x, score: 1}", `"soon"`, true},
		{"{within: 1h, of: other, score: 1}", `"2030-01-01"`, false},
	} {
		score := mustParse(t, withProfile("{field: f, rules: ["+c.rules+"]}")).Risk("c", changeOf(`{"other":"x","f":`+c.value+`}`, ""))
		if score.Parameters[0].Open != c.open || (score.WorstCase != nil) != c.open {
			t.Errorf("%s under %s: open = %t, with the worst case %v", c.value, c.rules, score.Parameters[0].Open, score.WorstCase)
		}
		if want := c.value != `""`; c.open && (len(score.Warnings) == 1) != want {
			t.Errorf("%s under %s: the warnings are %q", c.value, c.rules, score.Warnings)
		}
	}
}

const floorRules = `
risk:
  floors:
    - {name: First, level: High, when: {field: tags, is: first}}
    - {name: Second, level: high, when: {not: {field: tags, not_in: [second]}}}
    - {name: Top, level: very-high, when: {field: start, date_between: [2026-12-20, 2026-12-20]}}
  policies:
    - {name: Asked, when: {field: ask, is: true}, survey: s}
    - {name: All, profile: p, survey: s, weightage: {profile: 70, survey: 30}}
  profiles:
    p:
      - {field: impact, weight: 2, rules: [{is: high, score: 10}, {is: low, score: 0}]}
      - {field: users, weight: 1, rules: [{gte: 100, score: 10}]}
  surveys:
    s:
      - {question: tested, text: "Tested?", rules: [{is: "yes", score: 0}, {in: ["No", false, never], score: 10}]}
      - {question: plan, rules: [{empty: true, score: 4}, {is: none, score: 10}]}
`

// verdict puts a score, its worst case and its floor on one line.
func verdict(s schemas.RiskScore) string {
	if s.Score == nil {
		return fmt.Sprint("none ", s.Level, s.WorstCase, s.Floor)
	}
	line := fmt.Sprintf("%s %s", s.Score, *s.Level)
	if s.WorstCase != nil {
		line += fmt.Sprintf(", up to %s %s", s.WorstCase.Score, s.WorstCase.Level)
	}
	return strings.TrimSuffix(line+", "+s.Floor, ", ")
}

func TestWorstCaseAndFloors(t *testing.T) {
	const calm, answered = `"impact":"low","users":1`, `{"tested":"yes","plan":"Revert"}`
	rules := mustParse(t, floorRules)
	for _, c := range [][3]string{
		{`{"tags":"x",` + calm + `}`, answered, "0 Low"},
		{`{"tags":"x","impact":"1 - High","users":1}`, answered, "0 Low, up to 46.67 Medium"},
		{`{"tags":"x"}`, `{"plan":"x"}`, "0 Low, up to 85 Very High"},
		// A pending survey's empty answers are scored: 10 for the open one, and 4 by its rule for the other.
		{`{"tags":"x",` + calm + `}`, "", "0 Low, up to 21 Low"},
		{`{"tags":"x","impact":"high","users":100}`, "", "100 Very High"},
		{`{"tags":"x","impact":"high","users":100}`, `{"plan":"none"}`, "85 Very High, up to 100 Very High"},
		{`{"tags":["second","first"],` + calm + `}`, answered, "0 High, First"},
		{`{"tags":"second",` + calm + `}`, "", "0 High, up to 21 High, Second"},
		{`{"tags":"first"}`, "", "0 High, up to 91 Very High, First"},
		{`{"tags":"first","start":"2026-12-20 23:59",` + calm + `}`, answered, "0 Very High, Top"},
		{`{"tags":"first","impact":"high","users":100}`, answered, "70 High"},
		{`{"tags":"first","ask":true}`, "", "none <nil> <nil>"},
	} {
		if got := verdict(rules.Risk("c", changeOf(c[0], c[1]))); got != c[2] {
			t.Errorf("%s with %s: got %s, want %s", c[0], c[1], got, c[2])
		}
	}
	wantKeys(t, rules.Risk("c", changeOf(`{"tags":"x","start":"Christmas",`+calm+`}`, answered)),
		`{"risk": "Low", "warnings": ["start: \"Christmas\" is not a date (RFC 3339 or YYYY-MM-DD[ HH:MM[:SS]])"]}`)
	wantKeys(t, DefaultRules().Risk("c", changeOf(`{"impact":3,"priority":4,"change_type":4,"backout_plan":"Revert"}`, "")),
		`{"risk_score": 0, "worst_case": {"risk_score": 80, "risk": "Very High"}}`)
}

// Whatever is learnt of the open entries, the score stays at or below the worst case, and one way reaches it.
func TestTheWorstCaseIsTheHighestThatOpenEntriesAllow(t *testing.T) {
	rules := mustParse(t, floorRules)
	rapid.Check(t, func(t *rapid.T) {
		var half, some, worst []any
		for _, words := range [][]string{{"high", "low", "", "1 - High"}, {"100", "1", "", "all"}, {"no", "yes", "", "maybe"}} {
			i := rapid.IntRange(0, 3).Draw(t, "value")
			if half = append(half, words[i]); i < 2 {
				some, worst = append(some, words[i]), append(worst, words[i])
			} else {
				some, worst = append(some, rapid.SampledFrom(words[:2]).Draw(t, "learnt")), append(worst, words[0])
			}
		}
		score := func(v []any) schemas.RiskScore {
			return rules.Risk("c", changeOf(fmt.Sprintf(`{"impact":%q,"users":%q}`, v[:2]...), fmt.Sprintf(`{"tested":%q,"plan":"x"}`, v[2])))
		}
		first := score(half)
		bound := *first.Score
		if first.WorstCase != nil {
			bound = first.WorstCase.Score
		}
		if *score(some).Score > bound || *score(worst).Score != bound {
			t.Fatalf("%s, and then %s or %s", verdict(first), verdict(score(some)), verdict(score(worst)))
		}
	})
}

func TestFloorsAndTheirOperatorsAreInTheVersion(t *testing.T) {
	seen := map[string]bool{}
	for _, edit := range [][2]string{
		{"", ""}, {"First", "One"}, {"level: High", "level: medium"}, {"{not: {field: tags, not_in: [second]}}", "{field: tags, not_in: [second]}"},
		{"20]", "21]"}, {"is: first", "matches: first"}, {"is: first", "matches: fir"}, {"is: first", "same_as: a"}, {"is: first", "same_as: b"},
		{"is: first", "time_between: ['1:00', '2:00']"}, {"is: first", "time_between: ['1:00', '2:01']"},
	} {
		version := mustParse(t, strings.Replace(floorRules, edit[0], edit[1], 1)).Version()
		if seen[version] {
			t.Errorf("%q did not give a version of its own", edit)
		}
		seen[version] = true
	}
}

func TestTheRulesThatWeShipKnowACleanTicket(t *testing.T) {
	const fields = `{"title":"Renew a certificate","environment":%q,"impact":%q,"priority":"Low","change_type":%q,"affected_users":0,
		"created_at":"2026-03-01","planned_start_date":"2026-04-01","backout_plan":"Revert"}`
	for _, text := range []string{"", rulesfile.Starter, must.Read(t, "../examples/rules.yaml"), must.Read(t, "../internal/dev/demo/rules.yaml")} {
		rules := mustParse(t, text)
		for i := range 4 * 3 * 5 {
			fields := fmt.Sprintf(fields, []string{"Production", "dev", "test", "staging"}[i%4], []string{"Low", "Medium", "High"}[i%3],
				[]string{"Standard", "Normal", "Minor", "Major", "Emergency"}[i%5])
			if s := rules.Risk("c", changeOf(fields, `{"tested":"yes","downtime":"no","rollback_minutes":5}`)); len(s.Warnings) > 0 || s.WorstCase != nil {
				t.Fatalf("%s is %s with %q under:\n%s", fields, verdict(s), s.Warnings, text)
			}
		}
	}
}

func TestInputs(t *testing.T) {
	long := strings.Repeat("x", 300)
	fields, questions := mustParse(t, floorRules).Inputs(changeOf(`{"Impact":"LOW","tags":["first"]}`, `{"Tested":false,"plan":"`+long+`"}`))
	want := `[[{"name":"impact","kind":"choice","choices":["high","low"],"value":"LOW","choice":"low"},{"name":"users","kind":"number","choices":[]},` +
		`{"name":"ask","kind":"text","choices":["true"]},{"name":"start","kind":"date","choices":[]},` +
		`{"name":"tags","kind":"text","choices":["first","second"],"value":["first"]}],` +
		`[{"name":"tested","text":"Tested?","kind":"choice","choices":["yes","No","never"],"value":false,"choice":"No"},` +
		`{"name":"plan","kind":"text","choices":["none"],"value":"` + long + `"}]]`
	if got := toJSON(t, [][]Input{fields, questions}); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
