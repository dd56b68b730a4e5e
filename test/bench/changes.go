package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	policies         = 20
	profileWeightage = 70
)

// item is a parameter or a question, with three values that events choose from.
// The first scores the most, and matches the first rule; the second matches the second; the third neither.
type item struct {
	name   string
	rules  [2]string
	values [3]string
}

var (
	itemScores = [3]int64{10, 4, 0}
	parameters = [...]item{
		{"impact", [2]string{"is: high", "is: medium"}, [3]string{`"High"`, `"Medium"`, `"Low"`}},
		{"change_type", [2]string{"in: [major, emergency]", "is: normal"}, [3]string{`"emergency"`, `"normal"`, `"standard"`}},
		{"affected_users", [2]string{"gte: 1000", "gte: 100"}, [3]string{"25000", "340", "12"}},
		{
			"planned_start_date", [2]string{"weekday_in: [sat, sun]", "weekday_in: [fri]"},
			[3]string{`"2026-01-10T22:00:00Z"`, `"2026-01-09T17:30:00Z"`, `"2026-01-13T10:00:00Z"`},
		},
		{"backout_plan", [2]string{"empty: true", "contains: manual"}, [3]string{`""`, `"Manual restore"`, `"Redeploy the last release"`}},
	}
	questions = [...]item{
		{"tested", [2]string{`is: "no"`, "is: partly"}, [3]string{`"No"`, `"Partly"`, `"Yes"`}},
		{"downtime_minutes", [2]string{"gt: 30", "gt: 0"}, [3]string{"90", "5", "0"}},
		{"reviewed_by", [2]string{"is: nobody", "is: author"}, [3]string{`"nobody"`, `"author"`, `"peer"`}},
	}
)

func parameterWeight(policy uint8, parameter int) int64 { return int64(1 + (int(policy)+parameter)%4) }

// changeEvent carries a change's fields, its survey or both, as indexes into each item's values.
type changeEvent struct {
	sequence, change     int32
	policy               uint8
	hasFields, hasSurvey bool
	fields               [len(parameters)]uint8
	survey               [len(questions)]uint8
}

// changeEvents opens changes, half of them with their survey, and follows some up with a survey alone.
func changeEvents(n int, seed uint64) []changeEvent {
	random := rand.New(rand.NewPCG(seed, 0))
	draw := func(values []uint8) {
		for i := range values {
			values[i] = uint8(random.IntN(len(itemScores)))
		}
	}
	var opened int32
	open := func(i int) changeEvent {
		e := changeEvent{
			sequence: int32(i), change: opened, policy: uint8(random.IntN(policies)),
			hasFields: true, hasSurvey: random.IntN(2) == 0,
		}
		opened++
		draw(e.fields[:])
		draw(e.survey[:])
		return e
	}
	answer := func(i int) changeEvent {
		e := changeEvent{sequence: int32(i), change: random.Int32N(opened), hasSurvey: true}
		draw(e.survey[:])
		return e
	}
	return stream(n, random, open, answer)
}

func changeWorkload(events []changeEvent) *workload {
	return &workload{
		events: len(events), record: func(i int) *kgo.Record { return events[i].record() },
		want: recountChanges(events), rules: changeRules(),
	}
}

func changeKey(change int32) string {
	return string(appendID([]byte("change/"), changeID, uint64(change)))
}

func (e changeEvent) record() *kgo.Record {
	r := envelope(changes, e.sequence, appendID(nil, changeID, uint64(e.change)))
	v := fmt.Appendf(r.Value, `"change_id":"%s"`, r.Key)
	if e.hasFields {
		v = fmt.Appendf(v, `,"fields":{"service":"service-%d","environment":"production",`, e.policy)
		v = appendItems(v, parameters[:], e.fields[:])
	}
	if e.hasSurvey {
		v = appendItems(append(v, `,"survey":{`...), questions[:], e.survey[:])
	}
	v = append(v, "}}"...)
	r.Value = v
	return r
}

// appendItems writes the members of an open object, and closes it.
func appendItems(to []byte, items []item, chosen []uint8) []byte {
	for i, item := range items {
		to = fmt.Appendf(to, `%q:%s,`, item.name, item.values[chosen[i]])
	}
	to[len(to)-1] = '}'
	return to
}

// changeRules gives each policy a profile of its own. A change matches one policy, each as often as any other.
func changeRules() string {
	rules := func(i item) string {
		return fmt.Sprintf("rules: [{%s, score: %d}, {%s, score: %d}]", i.rules[0], itemScores[0], i.rules[1], itemScores[1])
	}
	text := []byte("risk:\n  policies:\n")
	for p := range policies {
		text = fmt.Appendf(text, `    - name: policy-%[1]d
      when:
        all: [{field: environment, in: [staging, production]}, {field: service, is: service-%[1]d}]
      profile: profile-%[1]d
      survey: readiness
      weightage: {profile: %d, survey: %d}
`, p, profileWeightage, 100-profileWeightage)
	}
	text = append(text, "  profiles:\n"...)
	for p := range uint8(policies) {
		text = fmt.Appendf(text, "    profile-%d:\n", p)
		for i, parameter := range parameters {
			text = fmt.Appendf(text, "      - {field: %s, weight: %d, %s}\n", parameter.name, parameterWeight(p, i), rules(parameter))
		}
	}
	text = append(text, "  surveys:\n    readiness:\n"...)
	for _, question := range questions {
		text = fmt.Appendf(text, "      - {question: %s, %s}\n", question.name, rules(question))
	}
	return string(text)
}
