package scoring

import (
	"bytes"
	"encoding/json"
	"sync"
	"time"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/schemas"
)

// Rules turn scans and changes into scores. They come from ParseRules or DefaultRules,
// never change, and are safe for concurrent use.
type Rules struct {
	source  []byte
	version string
	zone    *time.Location

	severities            severityTable
	warningFrom, goodFrom schemas.Points

	levelEnds [3]schemas.Points
	// policies are in the order in which they are tried. The last is the fallback, and has no condition.
	policies          []*policy
	profiles, surveys map[string]*rubric
	// floors are sorted by level, highest first, with ties in configured order.
	floors []*floor
	// slots is the number of distinct fields and questions that the rules read.
	slots     int
	riskField reference
	readsRisk bool

	warnings Problems
}

// DefaultRules returns the rules of an empty file.
func DefaultRules() *Rules { return defaultRules() }

var defaultRules = sync.OnceValue(func() *Rules {
	rules, err := ParseRules(nil)
	if err != nil {
		panic("scoring: the built-in profile does not parse: " + err.Error())
	}
	return rules
})

// Version returns 8 hex digits that stand for what the rules say. Comments, layout and
// defaults that are spelled out do not change it.
func (r *Rules) Version() string { return r.version }

// Source returns a copy of the text that the rules were parsed from, which for the
// default rules is empty.
func (r *Rules) Source() []byte { return bytes.Clone(r.source) }

// ReadsRisk reports whether a rule or a condition looks at a change's own risk field.
func (r *Rules) ReadsRisk() bool { return r.readsRisk }

// Timezone returns the zone of dates that give no offset.
func (r *Rules) Timezone() *time.Location { return r.zone }

// Weight returns a severity's weight. For one with no configured weight it returns 0 and false.
func (r *Rules) Weight(severity string) (json.Number, bool) {
	if w, ok := r.severities.weights[names.Normalize(severity)]; ok {
		return w.text, true
	}
	return "0", false
}

// GreatestWeight returns the greatest weight of any severity, which is above 0.
func (r *Rules) GreatestWeight() json.Number { return r.severities.greatest.text }
