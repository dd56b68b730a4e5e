package scoring

import (
	"cmp"
	"math/big"
	"slices"
	"sync"

	"github.com/scorestream/scorestream/internal/base/jsontree"
)

const maxWarnings = 32

// reference names a field or a question that the rules read.
type reference struct {
	label    string // As configured.
	path     string // Normalized.
	inSurvey bool
	slot     int // The same for all references to one thing.
}

// evaluation is the scoring of one change. However many rules name a field, it is
// looked up once, and read once as a number or a date.
type evaluation struct {
	rules          *Rules
	change         *Change
	fields, survey entry
	values         []*value // By slot.
	warnings       []string
	echoes         []byte
	// roots hold the two parts. Of made, which outlives the scoring, the first used are this change's values.
	roots [2]jsontree.Node
	made  []*value
	used  int
	// earned and unknown are the sums of a rubric, kept for their memory.
	earned, unknown big.Int
}

var evaluations = sync.Pool{New: func() any { return new(evaluation) }}

func newEvaluation(r *Rules, c *Change) (*evaluation, bool) {
	fields, fieldsOK := jsontree.ParseObject(c.Fields.JSON)
	survey, surveyOK := jsontree.ParseObject(cmp.Or(c.Survey.JSON, "{}"))
	if !fieldsOK || !surveyOK {
		return nil, false
	}
	e := evaluations.Get().(*evaluation)
	e.rules, e.change, e.roots = r, c, [2]jsontree.Node{fields, survey}
	e.fields.node, e.survey.node = &e.roots[0], &e.roots[1]
	e.values, e.echoes = slices.Grow(e.values, r.slots)[:r.slots], make([]byte, 0, 128)
	return e, true
}

// release hands the evaluation's memory on to a later one. What a score took from it is not reused.
func (e *evaluation) release() {
	for _, v := range e.made[:e.used] {
		*v = value{}
	}
	clear(e.values)
	clear(e.fields.children)
	*e = evaluation{values: e.values[:0], made: e.made, earned: e.earned, unknown: e.unknown, fields: entry{children: e.fields.children[:0]}}
	evaluations.Put(e)
}

func (e *evaluation) value(ref *reference) *value {
	if v := e.values[ref.slot]; v != nil {
		return v
	}
	root, part := &e.fields, &e.change.Fields
	if ref.inSurvey {
		root, part = &e.survey, &e.change.Survey
	}
	node, ambiguous := root.find(ref.path)
	if e.used == len(e.made) {
		e.made = append(e.made, new(value))
	}
	v := e.made[e.used]
	e.used++
	v.set(ref, node, part.Stamp.Time)
	if ambiguous {
		e.warn(ref, "several keys have this name; using "+excerpt(node))
	}
	e.values[ref.slot] = v
	return v
}

func (e *evaluation) warn(ref *reference, message string) {
	if len(e.warnings) >= maxWarnings {
		e.warnings = append(e.warnings[:maxWarnings], "more warnings are left out")
		return
	}
	if line := ref.label + ": " + message; !slices.Contains(e.warnings, line) {
		e.warnings = append(e.warnings, line)
	}
}
