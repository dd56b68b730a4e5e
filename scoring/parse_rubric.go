package scoring

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/yamltree"
)

// rubricForm holds the few ways in which a profile and a survey are written differently.
type rubricForm struct {
	rubric, item, example string
	keys                  []string // The first names the field or question.
	inSurvey              bool
}

var (
	profileForm = rubricForm{"profile", "parameter", "impact", []string{"field", "weight", "rules"}, false}
	surveyForm  = rubricForm{"survey", "question", "tested", []string{"question", "text", "weight", "rules"}, true}
	ruleKeys    = slices.Concat([]string{"score"}, testKeys)
)

func (p *parser) rubrics(n node, form rubricForm) map[string]*rubric {
	rubrics := map[string]*rubric{}
	if n.absent() || !n.is(yamltree.Map, "a map from each "+form.rubric+"'s name to its "+form.item+"s") {
		return rubrics
	}
	for _, entry := range n.Entries {
		key := keyOf(n, entry)
		s := p.rubric(n.child(form.rubric+" "+key.shown(), entry.Value), form)
		s.name, s.line = key.name(), entry.Line
		if first := rubrics[s.name]; first != nil {
			key.fail("%s is already on line %d; rename one of them", key.shown(), first.line)
		} else if s.name != "" {
			rubrics[s.name] = s
		}
	}
	return rubrics
}

func (p *parser) rubric(n node, form rubricForm) *rubric {
	s := &rubric{}
	var weights []decimal.Decimal
	var unweighted []node
	weightLine := 0
	for i, entry := range n.list(form.item, form.item+"s") {
		if i == maxItems {
			entry.fail("%s has %d %ss; the limit is %d", n.what, len(n.Items), form.item, maxItems)
		}
		m := entry.mapping(form.keys...)
		it := p.item(m, form)
		weight := one
		if w := m.get("weight"); !w.absent() {
			weight, _ = w.amount()
			weightLine = w.Line
		} else if !m.faulty {
			unweighted = append(unweighted, n.child(form.item+" "+quote(it.label), entry.Node))
		}
		s.items, weights = append(s.items, it), append(weights, weight)
	}
	if weightLine > 0 {
		for _, entry := range unweighted {
			entry.fail("has no weight, but the one on line %d has; give a weight to every %s or to none", weightLine, form.item)
		}
	}
	s.prepare(weights)
	return s
}

func (p *parser) item(m mapping, form rubricForm) *item {
	it := &item{}
	if name, ok := m.require(form.keys[0], form.example); ok {
		it.reference = p.refer(name.name(), form.inSurvey)
	}
	if text := m.get("text"); !text.absent() && text.is(yamltree.Scalar, "text") {
		it.text = norm.NFC.String(strings.Join(strings.Fields(text.Text), " "))
	}
	if rules, ok := m.require("rules", "[{is: high, score: 10}]"); ok {
		for i, entry := range rules.list("rule", "rules such as {is: high, score: 10}") {
			it.rules = append(it.rules, p.rule(entry.mapping(ruleKeys...), i+1))
		}
	}
	return it
}

func (p *parser) rule(m mapping, position int) *rule {
	r := &rule{test: p.test(m), position: position}
	if score, ok := m.require("score", "10"); ok {
		r.score, _ = score.amount()
	}
	return r
}
