package scoring

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/jsontree"
)

// Input describes a field or a question that the rules read, for a form that asks for it.
type Input struct {
	// Name is as configured.
	Name string `json:"name"`
	// Text is a question's configured text, if it has one.
	Text string `json:"text,omitempty"`
	// Kind is "choice" where the rules are meant to list every value, and else "number", "date" or "text".
	Kind string `json:"kind"`
	// Choices are the values that the rules list, in configured order.
	Choices []string `json:"choices"`
	// Value is what the change holds, whole, as JSON. It is empty if that is nothing.
	Value json.RawMessage `json:"value,omitempty"`
	// Choice is the one of Choices that equals the value, if one does.
	Choice string `json:"choice,omitempty"`
}

// Inputs returns what a change's score rests on: the parameters of its policy and the other fields that
// any policy or floor reads, and the questions of its policy.
func (r *Rules) Inputs(c *Change) (fields, questions []Input) {
	e, ok := newEvaluation(r, &Change{Fields: Part{cmp.Or(c.Fields.JSON, "{}"), c.Fields.Stamp}, Survey: c.Survey})
	if !ok {
		return []Input{}, []Input{}
	}
	defer e.release()
	var f form
	chosen := r.policyOf(e)
	f.addRubric(chosen.profile)
	f.addRubric(chosen.survey)
	for _, p := range r.policies {
		f.addCondition(p.when)
	}
	for _, floor := range r.floors {
		f.addCondition(floor.when)
	}
	fields, questions = []Input{}, []Input{}
	for _, in := range f.inputs {
		if in.fill(e); in.ref.inSurvey {
			questions = append(questions, in.Input)
		} else {
			fields = append(fields, in.Input)
		}
	}
	return fields, questions
}

// form gathers one input for each thing that is read, however many rules read it.
type form struct {
	inputs []*formInput
	bySlot map[int]*formInput
}

type formInput struct {
	Input
	ref   *reference
	reads reading
	// byKey holds the choices by their equalityKey.
	byKey map[string]string
}

func (f *form) input(ref *reference) *formInput {
	in := f.bySlot[ref.slot]
	if in == nil {
		if f.bySlot == nil {
			f.bySlot = map[int]*formInput{}
		}
		in = &formInput{Input: Input{Name: ref.label, Choices: []string{}}, ref: ref, byKey: map[string]string{}}
		f.bySlot[ref.slot], f.inputs = in, append(f.inputs, in)
	}
	return in
}

func (f *form) addRubric(s *rubric) {
	if s == nil {
		return
	}
	for _, it := range s.items {
		in := f.input(&it.reference)
		if in.Text = cmp.Or(in.Text, it.text); it.listsAllWords {
			in.Kind = "choice"
		}
	}
	for _, it := range s.items {
		for _, r := range slices.SortedFunc(slices.Values(it.rules), func(a, b *rule) int { return a.position - b.position }) {
			f.addTest(&it.reference, r.test)
		}
	}
}

func (f *form) addCondition(c *condition) {
	if c == nil {
		return
	}
	for _, part := range slices.Concat(c.all, c.any, []*condition{c.not}) {
		f.addCondition(part)
	}
	if c.test != nil {
		f.addTest(&c.field, c.test)
	}
}

func (f *form) addTest(ref *reference, t test) {
	in := f.input(ref)
	for _, op := range t {
		in.reads |= op.reads
		for _, word := range op.words {
			if key := equalityKey(fold(word)); in.byKey[key] == "" {
				in.byKey[key], in.Choices = word, append(in.Choices, word)
			}
		}
		if op.other != nil {
			f.input(op.other).reads |= op.reads
		}
	}
}

func (in *formInput) fill(e *evaluation) {
	switch reads := in.reads &^ readsEmptiness; {
	case reads == readsNumber:
		in.Kind = "number"
	case reads == readsDate:
		in.Kind = "date"
	case reads != readsListedWord || in.Kind == "":
		in.Kind = "text"
	}
	v := e.value(in.ref)
	if v.empty {
		return
	}
	w := jsonWriter{limit: math.MaxInt, longest: math.MaxInt - 1}
	if w.write(v.node); w.unreadable {
		w.out = jsonscan.AppendString(nil, string(w.out))
	}
	in.Value = w.out
	if v.node.Kind != jsontree.Array {
		in.Choice = in.byKey[v.asWords()[0].key]
	}
}
