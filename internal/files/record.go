package files

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/reports"
)

// record is a row of an export, whether that is a table or a list of JSON objects.
type record struct {
	line int
	// keys are the headings as nameKey spells them.
	headings, keys, cells []string
}

func nameKeys(headings []string) []string {
	keys := make([]string, len(headings))
	for i, heading := range headings {
		keys[i] = nameKey(heading)
	}
	return keys
}

// objectRecord returns the members of a flat object, or those of a CloudEvent and its data.
func objectRecord(line int, object string) *record {
	rec, envelope := &record{line: line}, isEnvelope(object)
	add := func(key string, v jsonscan.Value) {
		text, isText := v.Text()
		if !isText && !v.Absent() {
			text = jsonscan.Compact(v.Raw)
		}
		rec.headings, rec.cells = append(rec.headings, key), append(rec.cells, strings.TrimSpace(text))
	}
	for key, v := range jsonscan.Members(object) {
		if !envelope || key == "type" || key == "time" {
			add(key, v)
		} else if key == "data" {
			for key, v := range jsonscan.Members(v.Raw) {
				add(key, v)
			}
		}
	}
	rec.keys = nameKeys(rec.headings)
	return rec
}

func (rec *record) cell(key string) (text string, found bool) {
	if i := slices.Index(rec.keys, key); i >= 0 {
		return cellAt(rec.cells, i), true
	}
	return "", false
}

// field returns an event's field as the record has it, before any conversion.
func (r *reader) field(rec *record, name string) string {
	for _, a := range r.mapped {
		if a.field != name {
			continue
		}
		if text, found := rec.cell(a.key); a.key != "" && (found || a.parts == nil) {
			return text
		}
		parts := make([]string, len(a.parts))
		for i, key := range a.parts {
			parts[i], _ = rec.cell(key)
		}
		return joinID(parts)
	}
	text, _ := rec.cell(fieldKeys[slices.Index(eventFields[:], name)])
	return cmp.Or(r.constant(name), text)
}

// joinID makes one id of the cells that --map FIELD=A+B names.
func joinID(parts []string) string {
	if cmp.Or(parts...) == "" {
		return ""
	}
	return reports.FitID(strings.Join(parts, "/"))
}
