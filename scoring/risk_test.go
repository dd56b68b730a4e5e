package scoring

import (
	"encoding/json"
	"fmt"
	"math/big"
	"reflect"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

const teamRules = `
risk:
  policies:
    - {name: basic risk awareness, when: {field: team, is: never}, profile: nothing}
    - name: Both
      when: {any: [{field: team, is: a}, {all: [{field: ci.tier, lte: 1}, {field: tags, is: pci}]}]}
      profile: thirds
      survey: two
      weightage: {profile: 50, survey: 50}
    - {name: Survey only, when: {field: team, in: [a, b]}, survey: two}
    - {name: Survey decides, when: {field: team, is: c}, profile: thirds, survey: two, weightage: {survey: 100}}
  profiles:
    thirds: [{field: Size, rules: [{gte: 1, score: 2}, {gte: 1.5, score: 2}, {gte: 2, score: 3}]}]
    nothing: [{field: size, rules: [{empty: false, score: 0}]}]
  surveys:
    two:
      - {question: q, text: "Ready?", weight: 0.5, rules: [{is: x, score: 0}, {in: [w, z], score: 3}]}
      - {question: r, weight: 1.5, rules: [{is: x, score: 1}]}
`

func TestRisk(t *testing.T) {
	rules := mustParse(t, teamRules)
	for name, c := range map[string]struct{ fields, survey, want string }{
		"from the rounded parts": {`{"team":"a","size":1,"Risk":"Low"}`, `{"q":"x","r":"other"}`, `{"kind": "risk", "change_id": "c",
			"policy": "Both", "profile_score": 66.67, "survey_score": 0, "risk_score": 33.34, "risk": "Medium", "submitted_risk": "Low",
			"survey_status": "complete", "provisional": false, "weightage": {"profile": 50, "survey": 50}}`},
		"a tie goes to the first": {`{"team":"a","size":1.5}`, "",
			`{"parameters": [{"field": "Size", "value": 1.5, "rule": 1, "score": 2, "max_score": 3, "weight": 1}]}`},
		"the highest goes first": {`{"team":"a","size":2}`, "",
			`{"parameters": [{"field": "Size", "value": 2, "rule": 3, "score": 3, "max_score": 3, "weight": 1}]}`},
		"pending": {`{"ci":{"tier":"1"},"tags":["PCI"],"size":1}`, `{"q":" ","r":null,"other":"x"}`, `{"policy": "Both", "risk_score": 66.67,
			"survey_score": null, "survey_status": "pending", "provisional": true, "weightage": {"profile": 100, "survey": 0}}`},
		"partial": {`{"team":"b"}`, `{"Q":"z"}`, `{"policy": "Survey only", "risk_score": 50, "risk": "Medium", "profile_score": null,
			"survey_status": "partial", "provisional": true, "weightage": {"profile": 0, "survey": 100}, "parameters": [], "questions": [
			{"question": "q", "value": "z", "rule": 2, "score": 3, "max_score": 3, "weight": 0.5},
			{"question": "r", "value": null, "rule": null, "score": 0, "max_score": 1, "weight": 1.5, "open": true}]}`},
		"false is an answer": {`{"team":"b"}`, `{"q":false,"r":0}`, `{"survey_status": "complete", "risk_score": 0}`},
		"pending with no profile": {`{"team":"b"}`, "", `{"risk_score": null, "risk": null, "provisional": true,
			"reason": "the survey is pending, and the policy gives it all the weightage"}`},
		"pending with no profile weightage": {`{"team":"c","size":2}`, "", `{"risk_score": null, "risk": null, "profile_score": 100}`},
		"no fields": {"", `{"q":"x"}`, `{"risk_score": null, "risk": null, "policy": null, "submitted_risk": null, "parameters": [],
			"warnings": [], "reason": "no event has given the change's fields yet"}`},
		"damaged state": {`{"team":`, "", `{"risk_score": null, "reason": "the change's fields or survey are not a JSON object"}`},
		"the fallback, with a divisor of 0": {`{"size":1,"ci":{"tier":"top"}}`, "", `{"policy": "basic risk awareness", "risk_score": 0,
			"risk": "Low", "survey_status": "none", "provisional": false, "warnings": ["ci.tier: \"top\" is not a number"]}`},
	} {
		t.Run(name, func(t *testing.T) { wantKeys(t, rules.Risk("c", changeOf(c.fields, c.survey)), c.want) })
	}
}

func TestLevels(t *testing.T) {
	for points, want := range map[schemas.Points]string{
		0: "Low", 25_00: "Low", 25_01: "Medium", 50_00: "Medium", 50_01: "High", 75_00: "High", 75_01: "Very High",
	} {
		if got := levelNames[DefaultRules().level(points)]; got != want {
			t.Errorf("%s is %s, want %s", points, got, want)
		}
	}
	rules := mustParse(t, "risk: {levels: {low: 33.339}}")
	if low, medium := levelNames[rules.level(33_33)], levelNames[rules.level(33_34)]; low != "Low" || medium != "Medium" {
		t.Errorf("around 33.339 the levels are %s and %s", low, medium)
	}
}

func TestRiskAgreesWithFractions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		drawRubric := func(key string) (string, schemas.Points) {
			var items []string
			earned, possible := new(big.Rat), new(big.Rat)
			for range rapid.IntRange(1, 4).Draw(t, "items") {
				weight, hit, miss := amounts.Draw(t, "weight"), amounts.Draw(t, "hit"), amounts.Draw(t, "miss")
				items = append(items, fmt.Sprintf("{%s: f, weight: %s, rules: [{is: 1, score: %s}, {is: 2, score: %s}]}", key, weight, hit, miss))
				maximum := rational(hit)
				if rational(miss).Cmp(maximum) > 0 {
					maximum = rational(miss)
				}
				earned.Add(earned, new(big.Rat).Mul(rational(hit), rational(weight)))
				possible.Add(possible, maximum.Mul(maximum, rational(weight)))
			}
			return strings.Join(items, ", "), hundredths(earned.Quo(earned, possible.Quo(possible, big.NewRat(100, 1))))
		}
		parameters, profile := drawRubric("field")
		questions, survey := drawRubric("question")
		share := rational(rapid.StringMatching(`[0-9]{1,2}\.[0-9]{1,20}`).Draw(t, "share"))
		rest := new(big.Rat).Sub(big.NewRat(100, 1), share)
		got := mustParse(t, fmt.Sprintf(`risk: {policies: [{name: All, profile: p, survey: s, weightage: {profile: %s, survey: %s}}],
  profiles: {p: [%s]}, surveys: {s: [%s]}}`, share.FloatString(20), rest.FloatString(20), parameters, questions)).Risk("c", changeOf(`{"f":1}`, `{"f":1}`))
		overall := hundredths(share.Add(share.Mul(share, big.NewRat(int64(profile), 10000)), rest.Mul(rest, big.NewRat(int64(survey), 10000))))
		if *got.ProfileScore != profile || *got.SurveyScore != survey || *got.Score != overall {
			t.Fatalf("got %s, %s and %s, want %s, %s and %s", got.ProfileScore, got.SurveyScore, got.Score, profile, survey, overall)
		}
	})
}

func TestBuiltInProfile(t *testing.T) {
	for fields, want := range map[string]string{
		`{"impact":"High","priority":"Critical","Change Type":"Emergency","planned_start_date":"2026-03-02 12:00"}`: `{"risk_score": 100, "warnings": []}`,
		`{"impact":"low","priority":"low","change_type":"standard","planned_start_date":"2026-04-01","backout_plan":"Revert"}`: `{
			"risk_score": 5, "risk": "Low", "policy": "Basic Risk Awareness", "warnings": []}`,
		`{"impact":"2 - Medium","priority":"2 - High","backout_plan":"N/A"}`:                `{"risk_score": 49, "warnings": []}`,
		`{"created_at":"2026-01-01","planned_start_date":"2026-02-07","backout_plan":true}`: `{"risk_score": 3}`,
		`{"impact":"1","priority":"P1","backout_plan":false}`: `{"risk_score": 20, "warnings": [
			"impact: \"1\" is a numeric code, whose direction differs between ticket systems; it scores 0 until you send words or configure a profile",
			"priority: \"P1\" is not a word that the built-in profile knows, and scores 0"]}`,
	} {
		t.Run(fields, func(t *testing.T) { wantKeys(t, DefaultRules().Risk("c", changeOf(fields, "")), want) })
	}
}

func TestWhichKeyCounts(t *testing.T) {
	for _, c := range []struct {
		field, a, b, want string
		warnings          int
	}{
		{"start date", `"Start-Date":1`, `"start_date":2`, `2`, 1},
		{"start date", `"Start Date":1`, `"start_date":1`, `1`, 0},
		{"start date", `"Start Date":1`, `"start_date":" "`, `1`, 0},
		{"ci.tier", `"CI . Tier":1`, `"ci":{"tier":2}`, `1`, 0},
		{"ci.tier", `"ci.tier":null`, `"CI":{"TIER":2}`, `2`, 0},
		{"ci.tier", `"ci":{"Tier":1,"tier":2}`, `"x":0`, `2`, 1},
		{"a.b.c", `"a":{"b.c":1}`, `"a.b":{"d":2}`, `1`, 0},
		{"a.b.c", `"a":{"b.c":1}`, `"a.b":{"c":2}`, `2`, 0},
		{"ci.tier", `"ci":[{"tier":1},{},3,{"Tier":2}]`, `"x":0`, `[1,2]`, 0},
		{"ci.tier", `"ci":[{"x":1}]`, `"x":0`, `null`, 0},
		{"tags", `"Tags":["a",{"b":1}]`, `"tags":["a",{"b":1}]`, `["a",{"b":1}]`, 0},
		{"tags", `"Tags":["a"]`, `"tags":["b"]`, `["b"]`, 1},
		{"tags", `"TAGS":null,"Tags":"","tags":[]`, `"tAgs":1`, `1`, 0},
		{"ci.tier", `"ci":"text"`, `"tier":1`, `null`, 0},
	} {
		rules := mustParse(t, withProfile("{field: "+c.field+", rules: [{empty: true, score: 1}]}"))
		padding := strings.Repeat(`"z":0,"A0":0,`, manyMembers)
		for _, fields := range []string{"{" + c.a + "," + c.b + "}", "{" + c.b + "," + c.a + "}", "{" + c.b + "," + padding + c.a + "}"} {
			score := rules.Risk("c", changeOf(fields, ""))
			if got := string(score.Parameters[0].Value); got != c.want || len(score.Warnings) != c.warnings {
				t.Errorf("%s in %s = %s with warnings %q, want %s with %d", c.field, fields, got, score.Warnings, c.want, c.warnings)
			}
		}
	}
	wantKeys(t, DefaultRules().Risk("c", changeOf(`{"risk":"a","risk":"b"}`, "")),
		`{"submitted_risk": "b", "warnings": ["risk: several keys have this name; using \"b\""]}`)
}

func TestEcho(t *testing.T) {
	long := strings.Repeat
	for value, want := range map[string]string{
		`"` + long("é", 300) + `"`:   `"` + long("é", 256) + `"`,
		`{ "b": [1.50], "a": null }`: `{"a":null,"b":[1.50]}`,
		`["` + long("é", 252) + `"]`: `["` + long("é", 252) + `"]`,
		`["` + long("é", 253) + `"]`: `"[\"` + long("é", 253) + `\""`,
		`[` + long("1,", 999) + `1]`: `"[` + long("1,", 127) + `1"`,
		long("1", 300):               `"` + long("1", 256) + `"`,
		`[1e999]`:                    `"[1e999]"`,
		"\"\\u001b\\ud800\xff\"":     `"\u001b\ufffd\ufffd"`,
	} {
		if got := DefaultRules().Risk("c", changeOf(`{"risk":`+value+`}`, "")).SubmittedRisk; string(got) != want {
			t.Errorf("%.40s is echoed as %s, want %s", value, got, want)
		}
	}
}

func TestTheLargestScoreFitsInARecord(t *testing.T) {
	const number = "999999999999999.99999999999999999999"
	var parameters, questions []string
	var values jsonscan.Object
	for i := range maxItems {
		// encoding/json spends six bytes on each "<".
		name := fmt.Sprintf("%03d", i) + strings.Repeat("<", maxName-3)
		rest := fmt.Sprintf(": %q, weight: %s, rules: [{gt: 1, score: %[2]s}, {empty: false, score: %[2]s}]}", name, number)
		parameters, questions = append(parameters, "{field"+rest), append(questions, "{question"+rest)
		values.AddString(name, strings.Repeat("\x01", 300))
	}
	rules := mustParse(t, fmt.Sprintf(`risk: {policies: [{name: All, profile: p, survey: s, weightage: {profile: 100}}],
  profiles: {p: [%s]}, surveys: {s: [%s]}}`, strings.Join(parameters, ", "), strings.Join(questions, ", ")))
	object := string(values.Close())
	score := rules.Risk(strings.Repeat("\x01", 256), changeOf(object, object))
	if size := len(toJSON(t, score)); size > 750_000 {
		t.Errorf("the score takes %d bytes", size)
	}
	if n := len(score.Warnings); n != maxWarnings+1 || score.Warnings[n-1] != "more warnings are left out" {
		t.Errorf("%d warnings, ending in %q", n, score.Warnings[n-1])
	}
}

func TestDescribe(t *testing.T) {
	rules := mustParse(t, teamRules)
	score := rules.Risk("c", changeOf(`{"team":"a","size":2}`, `{"q":"w"}`))
	if got := fmt.Sprint(rules.Describe(&score)); got != "[{ is at least 2}] [{Ready? is w or z} { }]" {
		t.Errorf("got %s", got)
	}
	if got := fmt.Sprint(mustParse(t, teamRules+"timezone: Asia/Tokyo").Describe(&score)); got != "[{ }] [{ } { }]" {
		t.Errorf("other rules describe it as %s", got)
	}
	for rule, want := range map[string]string{
		"within: 48h, of: created_at":      "within 48h of created_at",
		"weekday_in: [sat, sun, mon]":      "on a Saturday, Sunday or Monday",
		"before: 2027-01-01, contains: 03": `contains "03" and before 2027-01-01`,
		"not_in: [a, b, c, d, e, f, g]":    "is not a, b, c, d or 3 others",
		"empty: false":                     "is not empty",
	} {
		rules := mustParse(t, withRule(rule+", score: 1"))
		score := rules.Risk("c", changeOf(`{"f":"2026-03-02"}`, ""))
		if parameters, _ := rules.Describe(&score); parameters[0].Rule != want {
			t.Errorf("%s is described as %q, want %q", rule, parameters[0].Rule, want)
		}
	}
}

const typicalFields = `{"title":"Move the orders database","environment":"Production","team":"team-19","impact":"High",
"priority":"Medium","change_type":"Normal","affected_users":2500,"created_at":"2026-03-01T08:00:00Z",
"planned_start_date":"2026-03-07 22:00","backout_plan":"Restore the snapshot"}`

const typicalSurvey = `{"tested":"Partly","rollback_minutes":30}`

func TestScoresShareNothingWithTheRules(t *testing.T) {
	rules := mustParse(t, must.Read(t, "../examples/rules.yaml"))
	want := toJSON(t, rules.Risk("c", changeOf(typicalFields, typicalSurvey)))
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for range 50 {
				score := rules.Risk("c", changeOf(typicalFields, typicalSurvey))
				if got, _ := json.Marshal(score); string(got) != want {
					t.Errorf("got %s, want %s", got, want)
				}
				*score.Policy, *score.Level, *score.Parameters[0].Rule, score.SubmittedRisk[0], rules.Source()[0] = "x", "x", 9, 'x', 'x'
			}
		})
	}
	group.Wait()
}

func FuzzRisk(f *testing.F) {
	rules := mustParse(f, must.Read(f, "../examples/rules.yaml"))
	f.Add(typicalFields, typicalSurvey)
	f.Add(`{"service":[{"tier":1e999}],"tags":["pci",[null]],"Impact":{},"impact":"\ud800","planned_start_date":"2026-03-29T02:30:60+01"}`, "")
	f.Add(`[]`, `{"tested"`)
	f.Fuzz(func(t *testing.T, fields, survey string) {
		for _, rules := range []*Rules{rules, DefaultRules()} {
			checkRisk(t, rules, changeOf(fields, survey))
		}
	})
}

// checkRisk checks what must hold of any score.
func checkRisk(t *testing.T, rules *Rules, change *Change) {
	t.Helper()
	score := rules.Risk("c", change)
	if score.Score == nil && score.Reason == "" || score.Score != nil && (*score.Score < 0 || *score.Score > fullScore) {
		t.Fatalf("the score is %v, with reason %q", score.Score, score.Reason)
	}
	var decoded struct{ Parameters, Questions []struct{ Value any } }
	text := score.AppendJSON(nil)
	if err := json.Unmarshal(text, &decoded); err != nil || !utf8.Valid(text) {
		t.Fatalf("%v in %q", err, text)
	}
	for _, item := range append(decoded.Parameters, decoded.Questions...) {
		if echoed, _ := item.Value.(string); utf8.RuneCountInString(echoed) > maxEcho {
			t.Fatalf("%q was not cut", echoed)
		}
	}
	if again := rules.Risk("c", change); !reflect.DeepEqual(score, again) {
		t.Fatalf("%+v, and then %+v", score, again)
	}
}

// BenchmarkRisk scores a change that only the last of 20 policies matches.
func BenchmarkRisk(b *testing.B) {
	var others strings.Builder
	for i := range 18 {
		fmt.Fprintf(&others, "    - {name: Team %d, profile: light, when: {all: [{field: environment, is: production}, {field: team, is: team-%[1]d}]}}\n", i)
	}
	rules := mustParse(b, strings.Replace(must.Read(b, "../examples/rules.yaml"), "  policies:\n", "  policies:\n"+others.String(), 1))
	change := changeOf(typicalFields, typicalSurvey)
	b.ReportAllocs()
	for b.Loop() {
		rules.Risk("c", change)
	}
}
