package scoring

import (
	"strings"
	"testing"
)

const everyKey = `
timezone: Europe/Berlin
compliance: {severities: {critical: 1, low: 0.25}, bands: {warning: 51, good: 81}}
risk:
  levels: {low: 26, medium: 52, high: 76}
  policies:
    - name: One
      when: {all: [{field: a, is: x}, {any: [{field: b, not_in: [u, v]}, {field: c, empty: true}]}]}
      profile: p
      survey: s
      weightage: {profile: 70, survey: 30}
  profiles:
    p:
      - {field: d, weight: 3, rules: [{gt: 5, score: 7}, {contains: w, score: 8}]}
      - {field: e, weight: 4, rules: [{within: 48h, of: g, score: 9}, {before: 2026-01-01, weekday_in: [sat], score: 6}]}
  surveys:
    s: [{question: q, text: "Ready?", rules: [{is: "no", score: 2}]}]
`

// Another value here means that every installation recomputes all its scores on upgrade.
func TestVersionsStayAsTheyAre(t *testing.T) {
	if defaults, full := DefaultRules().Version(), mustParse(t, everyKey).Version(); defaults != "efd3ce10" || full != "9e2c98e4" {
		t.Errorf("the versions are %s and %s", defaults, full)
	}
}

func TestTheDefaultsHaveOneVersion(t *testing.T) {
	for _, text := range []string{
		"", "# nothing\n", "---\n", "{}", "\ufeffrisk:\ncompliance:\n", "risk: {policies: []}\n---\n",
		"timezone: UTC\ncompliance: {severities: {Medium: .50, HIGH: 75e-2, critical: 1.0}, bands: {good: 80}}\nrisk: {levels: {low: 25}}",
	} {
		if rules := mustParse(t, text); rules.Version() != DefaultRules().Version() || string(rules.Source()) != text {
			t.Errorf("%q has version %s and source %q", text, rules.Version(), rules.Source())
		}
	}
}

func TestOnlyMeaningChangesTheVersion(t *testing.T) {
	version := func(edit [2]string) string {
		if !strings.Contains(everyKey, edit[0]) {
			t.Fatalf("there is no %q to edit", edit[0])
		}
		return mustParse(t, strings.ReplaceAll(everyKey, edit[0], edit[1])).Version()
	}
	base := mustParse(t, everyKey).Version()
	for _, edit := range [][2]string{
		{"\n", " # why\r\n"}, {"is: x", "in: [' X ']"}, {"[u, v]", "[v, u]"}, {"48h", "2d"}, {`"no"`, "false"}, {"[sat]", "[Saturday]"},
		{"gt: 5, score: 7", "score: 7.0, <<: {gt: '5', score: 1}"}, {"2026-01-01", "2025-12-31T23:00:00Z"}, {"text:", "weight: 1, text:"},
	} {
		if version(edit) != base {
			t.Errorf("%q changed the version", edit)
		}
	}
	seen := map[string]bool{base: true}
	for _, edit := range [][2]string{
		{"Berlin", "Rome"}, {"0.25", "0.26"}, {"low: 0", "info: 0"}, {"51", "50"}, {"81", "80"}, {"26", "25"}, {"52", "50"}, {"76", "75"},
		{"One", "Two"}, {"all", "any"}, {"any", "all"}, {"field: a", "field: z"}, {"is: x", "is: z"}, {"is: x", "is_not: x"}, {"not_in", "in"},
		{"true", "false"}, {"70, survey: 30", "30, survey: 70"}, {"field: d", "field: D"}, {"weight: 3", "weight: 5"}, {"gt:", "gte:"},
		{"gt: 5", "gt: 6"}, {"score: 7", "score: 1"}, {"contains: w", "contains: z"}, {"48h", "49h"}, {"of: g", "of: z"}, {"before", "after"},
		{"01-01", "01-02"}, {"sat", "sun"}, {"question: q", "question: z"}, {"Ready?", "Set?"},
		{"{gt: 5, score: 7}, {contains: w, score: 8}", "{contains: w, score: 8}, {gt: 5, score: 7}"},
	} {
		if v := version(edit); seen[v] {
			t.Errorf("%q did not give a version of its own", edit)
		} else {
			seen[v] = true
		}
	}
}

func TestTheVersionCoversTheBuiltInProfileWhileInUse(t *testing.T) {
	for text, inUse := range map[string]bool{everyKey: true, teamRules: false} {
		rules := mustParse(t, text)
		if builtIn := rules.builtIn(); builtIn != nil {
			builtIn.items[0].weight = "99"
		}
		if changed := rules.digest() != rules.Version(); changed != inUse {
			t.Errorf("changed = %t with the profile in use = %t", changed, inUse)
		}
	}
}
