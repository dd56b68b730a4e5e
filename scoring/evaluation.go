package scoring

import (
	"cmp"
	"slices"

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
}

func newEvaluation(r *Rules, c *Change) (*evaluation, bool) {
	fields, fieldsOK := jsontree.ParseObject(c.Fields.JSON)
	survey, surveyOK := jsontree.ParseObject(cmp.Or(c.Survey.JSON, "{}"))
	if !fieldsOK || !surveyOK {
		return nil, false
	}
	return &evaluation{
		rules:  r,
		change: c,
		fields: entry{node: &fields},
		survey: entry{node: &survey},
		values: make([]*value, r.slots),
		echoes: make([]byte, 0, 128),
	}, true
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
	v := newValue(ref, node, part.Stamp.Time)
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
