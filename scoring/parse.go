package scoring

import (
	"bytes"
	"regexp"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/base/yamltree"
	"github.com/scorestream/scorestream/schemas"
)

// What a rules file may hold. An item of a risk score takes under 2,600 bytes even when
// every character needs a six-byte escape, so two full rubrics fit in a record of 1 MB.
const (
	maxSource        = 512 << 10 // The file travels in one Kafka record.
	maxItems         = 128       // Parameters of a profile, or questions of a survey.
	maxName          = 128       // Characters.
	maxSeverityBytes = 64        // As in events.
	maxWholeDigits   = 15        // Of a weight or a score.
	maxPlaces        = 20
	maxOperandDigits = 400 // Of gt and its kin, on either side of the point: enough for any double.
)

// ParseRules reads a rules file, which is YAML in UTF-8 of at most 512 KiB.
// Its error is a Problems, with every fault that it found.
func ParseRules(text []byte) (*Rules, error) {
	p := &parser{rules: &Rules{}, slots: map[reference]int{}}
	if len(text) > maxSource {
		p.problems.add(1+bytes.Count(text[:maxSource], []byte("\n")),
			"the file passes the limit of %d KiB here; share repeated parts with YAML anchors", maxSource>>10)
	} else if root, ok := p.document(text); ok {
		p.file(root)
	}
	if len(p.problems) > 0 {
		return nil, p.problems
	}
	p.rules.source, p.rules.slots = bytes.Clone(text), len(p.slots)
	p.rules.version = p.rules.digest()
	p.rules.review()
	return p.rules, nil
}

type parser struct {
	rules    *Rules
	problems Problems
	slots    map[reference]int
}

func (p *parser) document(text []byte) (root node, ok bool) {
	tree := yamltree.Parse(text, func(line int, message string) { p.problems.add(line, "%s", message) })
	return node{tree, "top level", &p.problems}, tree != nil
}

func (p *parser) file(root node) {
	r := p.rules
	file := root.section("timezone", "compliance", "risk")
	r.zone = readZone(file.get("timezone"))

	compliance := file.get("compliance").section("severities", "bands")
	r.severities = newSeverityTable(p.severities(compliance.get("severities")))
	bands := readBounds(compliance.get("bands"), []string{"warning", "good"}, "50", "80")
	r.warningFrom, r.goodFrom = roundUp(bands[0]), roundUp(bands[1])

	risk := file.get("risk").section("levels", "policies", "profiles", "surveys", "floors")
	for i, end := range readBounds(risk.get("levels"), []string{"low", "medium", "high"}, "25", "50", "75") {
		r.levelEnds[i] = roundDown(end)
	}
	r.riskField = p.refer("risk", false)
	r.profiles = p.rubrics(risk.get("profiles"), profileForm)
	r.surveys = p.rubrics(risk.get("surveys"), surveyForm)
	r.policies = p.policies(risk.get("policies"))
	r.floors = p.floors(risk.get("floors"))
}

func (p *parser) refer(label string, inSurvey bool) reference {
	ref := reference{path: names.NormalizePath(label), inSurvey: inSurvey}
	slot, known := p.slots[ref]
	if !known {
		slot = len(p.slots)
		p.slots[ref] = slot
	}
	// The first to refer to the risk is the echo of it, which is no rule.
	p.rules.readsRisk = p.rules.readsRisk || (known && slot == p.rules.riskField.slot)
	ref.label, ref.slot = label, slot
	return ref
}

// zoneName keeps out names that only some machines know, such as "localtime" or "right/UTC".
var zoneName = regexp.MustCompile(`^[A-Z][\w+-]*(/[A-Z][\w+-]*){0,2}$`)

func readZone(n node) *time.Location {
	name := strings.TrimSpace(n.Text)
	if n.absent() || !n.is(yamltree.Scalar, "a time zone such as Europe/Berlin") || strings.EqualFold(name, "UTC") {
		return time.UTC
	}
	// "Local" would make a score depend on the machine that computed it.
	if name != "Local" && zoneName.MatchString(name) {
		if zone, err := time.LoadLocation(name); err == nil {
			return zone
		}
	}
	n.fail("%s is not a time zone; use an IANA name with its capitals, such as Europe/Berlin or UTC", n.shown())
	return time.UTC
}

func (p *parser) severities(n node) map[string]decimal.Decimal {
	if n.absent() || !n.is(yamltree.Map, "a map such as {critical: 1, high: 0.75}") {
		return map[string]decimal.Decimal{"critical": one, "high": decimal.New("75", 2), "medium": decimal.New("5", 1)}
	}
	weights, lines := map[string]decimal.Decimal{}, map[string]int{}
	allZero := true
	for _, entry := range n.Entries {
		key := keyOf(n, entry)
		name := names.Normalize(key.name())
		if first, repeated := lines[name]; repeated && name != "" {
			key.fail("%s is the same severity as the one on line %d; keep one of them", key.shown(), first)
		} else if len(name) > maxSeverityBytes {
			key.fail("%s is too long; a severity has at most %d bytes", key.shown(), maxSeverityBytes)
		}
		w, ok := n.child("severity "+key.shown(), entry.Value).amount()
		weights[name], lines[name] = w, entry.Line
		allZero = allZero && ok && w.Sign() == 0
	}
	if allZero {
		n.fail("no weight is above 0, so no scan could be scored; give one such as critical: 1")
		return weights
	}
	for _, name := range []string{"critical", "high", "medium"} {
		if _, listed := weights[name]; !listed {
			p.rules.warnings.add(n.Line, "severities: this table replaces the default one and leaves out %q, which then weighs 0", name)
		}
	}
	return weights
}

// keyOf returns the key of an entry of n, for maps whose keys are the user's own names.
func keyOf(n node, entry yamltree.Entry) node {
	return n.child(n.what, &yamltree.Node{Kind: yamltree.Scalar, Line: entry.Line, Text: entry.Key})
}

// readBounds reads the bands or the levels, which must not fall from one key to the next.
func readBounds(n node, keys []string, defaults ...string) []decimal.Decimal {
	m := n.section(keys...)
	bounds := make([]decimal.Decimal, len(keys))
	valid := !m.faulty
	for i, key := range keys {
		bound, ok := m.get(key).percentage(decimal.New(defaults[i], 0))
		bounds[i], valid = bound, valid && ok
		if valid && i > 0 && bound.Compare(bounds[i-1]) < 0 {
			n.problems.add(m.get(key).Line, "%s: %s (%s) is below %s (%s); give %s in rising order",
				n.what, key, bound, keys[i-1], bounds[i-1], strings.Join(keys, ", "))
		}
	}
	return bounds
}

// Scores have two places, so rounding a finer bound the right way changes no comparison.
func roundDown(bound decimal.Decimal) schemas.Points { return schemas.Points(bound.Units(2).Int64()) }

func roundUp(bound decimal.Decimal) schemas.Points {
	if bound.Places() > 2 {
		return roundDown(bound) + 1
	}
	return roundDown(bound)
}
