package files

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/schemas"
)

// column is where a table's rows have one field.
type column struct {
	// name is an event's field, or else a change's field or question as its heading spells it.
	name string
	// part is set if the heading names one, as survey.tested does.
	part string
	// cells are the positions in a row. Ticket systems repeat a heading for the values of a list.
	cells []int
	// joined is set if the cells are the parts of one id.
	joined bool
	// constant is the value, if there are no cells.
	constant string
	// namedDate is set for a name such as "Start Date" or created_at, under which 46084 is a day.
	namedDate bool
}

// role is what a column means to one type of event.
type role uint8

const (
	unused role = iota
	wordRole
	idRole
	countRole
	timeRole
	yesOrNoRole
	// remarkRole is text that changes no score, and so never rejects a row.
	remarkRole
	// valueRole is a change's field or answer, which may be text, a number or a date.
	valueRole
)

func (c *column) role(change bool) role {
	switch {
	case c.part != "" && change:
		return valueRole
	case c.part != "", c.name == "type":
		return unused
	case c.name == "time":
		return timeRole
	case c.name == "version":
		return countRole
	case change && c.name == "change_id":
		return idRole
	case change && c.cells == nil && slices.Contains([]string{"scan_id", "total_rows_scanned"}, c.name):
		return unused // The option is meant for the scans in the same files.
	case change:
		return valueRole
	}
	switch c.name {
	case "scan_id", "target_id", "violation_id", "rule_id":
		return idRole
	case "severity", "status":
		return wordRole
	case "total_rows_scanned", "total_violations":
		return countRole
	case "until":
		return timeRole
	case "partial":
		return yesOrNoRole
	case "title", "location", "reviewer", "note":
		return remarkRole
	}
	return unused
}

// text returns the column's first cell in a row, or the id that its cells make.
func (c *column) text(row []string) string {
	if c.cells == nil {
		return c.constant
	}
	if !c.joined {
		return cellAt(row, c.cells[0])
	}
	parts := make([]string, len(c.cells))
	for part, i := range c.cells {
		parts[part] = cellAt(row, i)
	}
	return joinID(parts)
}

func cellAt(row []string, i int) string {
	if i < len(row) {
		return row[i]
	}
	return ""
}

type columns []*column

func (cs columns) find(name string) *column {
	if i := slices.IndexFunc(cs, func(c *column) bool { return c.name == name && c.part == "" }); i >= 0 {
		return cs[i]
	}
	return nil
}

// columnsOf applies --map and --set to a header.
func (r *reader) columnsOf(h *header) (cs columns, err error) {
	if r.isExport(h) {
		return r.exportColumns(h)
	}
	byName := map[string]*column{}
	add := func(name string) *column {
		key := names.Normalize(name)
		if byName[key] == nil {
			c := &column{namedDate: isDateName(key)}
			c.part, c.name = cutPart(name)
			byName[key], cs = c, append(cs, c)
		}
		return byName[key]
	}
	envelopes := slices.Contains(h.Cells, "specversion")
	for i, heading := range h.Cells {
		for _, a := range r.mapped {
			if a.text != "" && sameName(a.text, heading) {
				c := add(a.field)
				c.cells = append(c.cells, i)
			}
		}
		name := fieldName(heading)
		if envelopes {
			name = inEnvelope(name)
		}
		if name != "" && !r.takes(heading) && !r.assigns(name) && !r.filtersOnly(heading) {
			c := add(name)
			c.cells = append(c.cells, i)
		}
	}
	keys := nameKeys(h.Cells)
	for _, f := range r.only {
		if !slices.Contains(keys, f.key) {
			return nil, r.misuse(h.Line, "--only: no column is named %q; the headings are %s", f.heading, list(h.Cells))
		}
	}
	for _, a := range r.mapped {
		if a.joins(keys) {
			c := add(a.field)
			for _, part := range a.parts {
				c.cells, c.joined = append(c.cells, slices.Index(keys, part)), true
			}
		}
		if a.text != "" && byName[names.Normalize(a.field)] == nil {
			return nil, r.stop(h.Line, "--map %s: no column is named %q; the headings are %s", a.field, a.text, list(h.Cells))
		}
	}
	for _, a := range r.constants {
		add(a.field).constant = a.text
	}
	return cs, r.checkColumns(h, cs)
}

func isDateName(name string) bool {
	name = names.Normalize(name)
	return slices.Contains(strings.Split(name, "_"), "date") || strings.HasSuffix(name, "_at")
}

// inEnvelope returns the field of a column in a table of CloudEvents, or "" for an attribute that no score needs.
func inEnvelope(heading string) string {
	if slices.Contains([]string{"specversion", "id", "source", "subject", "datacontenttype", "dataschema"}, heading) {
		return ""
	}
	if heading == "data.type" || heading == "data.time" {
		return ""
	}
	return fieldName(strings.TrimPrefix(heading, "data."))
}

// dataColumn returns the column in which a table of CloudEvents has each one's data as JSON, or nil.
func (cs columns) dataColumn(h *header) *column {
	if !slices.Contains(h.Cells, "specversion") {
		return nil
	}
	return cs.find("data")
}

// required are the columns without which no row of a type can be accepted.
var required = map[schemas.Type][]string{
	schemas.ViolationDetected:    {"scan_id", "violation_id", "severity"},
	schemas.ReviewStatusChanged:  {"scan_id", "violation_id", "status"},
	schemas.ScanUpdated:          {"scan_id", "total_rows_scanned"},
	schemas.ChangeRequestUpdated: {"change_id"},
}

func (r *reader) checkColumns(h *header, cs columns) error {
	needs := required[r.eventType]
	switch {
	case cs.find("type") != nil && (cs.find("change_id") != nil || cs.dataColumn(h) != nil):
		needs = nil
	case cs.find("type") != nil && r.eventType != schemas.ChangeRequestUpdated:
		needs = []string{"scan_id"}
	case r.eventType == "":
		return r.stop(h.Line, "no column says what type of event the rows are: give --type, probably --type %s", cs.likelyType())
	}
	for _, name := range needs {
		// A review may name a target in place of a scan.
		mayBeReviews := r.eventType == schemas.ReviewStatusChanged || cs.find("type") != nil
		if cs.find(name) == nil && (name != "scan_id" || !mayBeReviews || cs.find("target_id") == nil) {
			return r.stop(h.Line, "no column is named %s: give --map %[1]s=COLUMN or --set %[1]s=VALUE; the headings are %s", name, list(h.Cells))
		}
	}
	onlyChanges := cs.find("scan_id") == nil && (cs.find("target_id") == nil || cs.find("change_id") != nil)
	for _, c := range cs {
		if role := c.role(onlyChanges); len(c.cells) > 1 && !c.joined && (c.name == "type" || (role != unused && role != valueRole && role != remarkRole)) {
			return r.stop(h.Line, "columns %d and %d are both named %s: rename one", c.cells[0]+1, c.cells[1]+1, c.name)
		}
	}
	return nil
}

func (cs columns) likelyType() schemas.Type {
	switch {
	case cs.find("change_id") != nil:
		return schemas.ChangeRequestUpdated
	case cs.find("severity") == nil && cs.find("violation_id") != nil && cs.find("status") != nil:
		return schemas.ReviewStatusChanged
	case cs.find("severity") == nil && cs.find("violation_id") == nil && cs.find("total_rows_scanned") != nil:
		return schemas.ScanUpdated
	}
	return schemas.ViolationDetected
}

// list shows headings in a message.
func list(headings []string) string {
	var shown []string
	for _, heading := range headings {
		if heading != "" {
			shown = append(shown, fmt.Sprintf("%.40q", heading))
		}
	}
	return some(shown)
}

func some(shown []string) string { return terminal.Some(shown, 20) }
