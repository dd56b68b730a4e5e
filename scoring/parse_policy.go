package scoring

import (
	"encoding/json"
	"maps"
	"math/big"
	"slices"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/base/yamltree"
	"github.com/scorestream/scorestream/schemas"
)

// policies returns the configured policies in order, and then the fallback.
func (p *parser) policies(n node) []*policy {
	var policies []*policy
	var fallback *policy
	lines := map[string]int{}
	if !n.absent() {
		n.is(yamltree.List, `a list of policies, each starting with "- name:"`)
	}
	for _, entry := range n.Items {
		m := n.child("policy", entry).mapping("name", "when", "profile", "survey", "weightage")
		pol := p.policy(m)
		name := names.Normalize(pol.name)
		if first, repeated := lines[name]; repeated && name != "" {
			m.get("name").fail("%s is already the name of the policy on line %d; rename one of them", quote(pol.name), first)
		}
		lines[name] = pol.line
		if name != names.Normalize(fallbackName) {
			policies = append(policies, pol)
			continue
		}
		if pol.when != nil {
			p.rules.warnings.add(m.get("when").Line, "when: has no effect, since %q takes every change that no other policy matches", fallbackName)
		}
		fallback, pol.when = pol, nil
	}
	if fallback == nil {
		fallback = p.builtInPolicy()
	}
	return append(policies, fallback)
}

func (p *parser) policy(m mapping) *policy {
	pol := &policy{line: m.Line}
	if name, ok := m.require("name", "Production"); ok {
		pol.name = name.name()
		m.what = "policy " + name.shown()
	}
	if when := m.get("when"); !when.absent() {
		pol.when = p.condition(when)
	}
	pol.profile = findRubric(m.get("profile"), p.rules.profiles)
	pol.survey = findRubric(m.get("survey"), p.rules.surveys)
	pol.share(readWeightage(m))
	return pol
}

func findRubric(n node, rubrics map[string]*rubric) *rubric {
	if n.absent() {
		return nil
	}
	name := n.name()
	if name != "" && rubrics[name] == nil && !n.problems.full() {
		hint := "define it under risk." + n.what + "s"
		if len(rubrics) > 0 {
			hint = suggest(name, slices.Sorted(maps.Keys(rubrics)))
		}
		n.fail("%s is not defined; %s", n.shown(), hint)
	}
	return rubrics[name]
}

func readWeightage(m mapping) (profile, survey decimal.Decimal) {
	hasProfile, hasSurvey, n := !m.get("profile").absent(), !m.get("survey").absent(), m.get("weightage")
	switch {
	case m.faulty:
	case !hasProfile && !hasSurvey:
		m.fail("has nothing to score with; name a profile, a survey or both")
	case hasProfile && hasSurvey && n.absent():
		m.fail("has a profile and a survey but no weightage; add one such as weightage: {profile: 70, survey: 30}")
	}
	if n.absent() {
		if hasProfile {
			return hundred, survey
		}
		return profile, hundred
	}
	shares := n.mapping("profile", "survey")
	profile, profileOK := shares.get("profile").percentage(decimal.Decimal{})
	survey, surveyOK := shares.get("survey").percentage(decimal.Decimal{})
	sum := decimal.New(new(big.Int).Add(profile.Units(maxPlaces), survey.Units(maxPlaces)).String(), maxPlaces)
	switch {
	case shares.faulty || !profileOK || !surveyOK:
	case sum != hundred:
		n.fail("profile %s and survey %s sum to %s; make them sum to 100", profile, survey, sum)
	case m.faulty:
	case !hasProfile && profile.Sign() > 0:
		n.fail("gives %s to a profile, but the policy names none; name one or remove the weightage", profile)
	case !hasSurvey && survey.Sign() > 0:
		n.fail("gives %s to a survey, but the policy names none; name one or remove the weightage", survey)
	}
	return profile, survey
}

func (p *policy) share(profile, survey decimal.Decimal) {
	places := max(profile.Places(), survey.Places())
	p.profileShare, p.surveyShare = profile.Units(places), survey.Units(places)
	p.smallShares = places <= 12
	p.weightage = schemas.Weightage{Profile: json.Number(profile.String()), Survey: json.Number(survey.String())}
}

var conditionKeys = slices.Concat([]string{"field", "all", "any", "not"}, testKeys)

func (p *parser) condition(n node) *condition {
	c := &condition{}
	if n.Kind == yamltree.List {
		n.fail("expected one condition, found %s; put several under all: or any:", n.shown())
		return c
	}
	m := n.mapping(conditionKeys...)
	all, hasAll := m.lookup("all")
	some, hasAny := m.lookup("any")
	if opposite, ok := m.lookup("not"); ok {
		if len(m.Entries) > 1 && !m.faulty {
			opposite.fail("stands alone, as in {not: {field: impact, is: low}}; to compare a value, use is_not or not_in")
		} else if !m.faulty {
			c.not = p.condition(opposite)
		}
		return c
	}
	if !hasAll && !hasAny {
		if field, ok := m.require("field", "environment"); ok {
			c.field = p.refer(field.name(), false)
		}
		c.test = p.test(m)
		return c
	}
	if len(m.Entries) > 1 && !m.faulty {
		m.fail("%s and %s stand in one condition; all and any stand alone, so nest one in the list of the other",
			quote(m.Entries[0].Key), quote(m.Entries[1].Key))
	}
	if hasAll {
		c.all = p.conditions(all)
	}
	if hasAny {
		c.any = p.conditions(some)
	}
	return c
}

func (p *parser) conditions(n node) (conditions []*condition) {
	for _, entry := range n.list("condition", "conditions such as {field: impact, is: high}") {
		conditions = append(conditions, p.condition(entry))
	}
	return conditions
}
