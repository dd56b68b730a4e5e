package files

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/sheet"
	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
)

func (s *settings) settleSource() (err error) {
	if s.Source == "" {
		return nil
	}
	if s.system, err = tickets.Lookup(s.Source); err != nil {
		return fmt.Errorf("--source: %w", err)
	}
	if (s.eventType != "" && s.eventType != schemas.ChangeRequestUpdated) || s.Rows != nil || s.Only != nil {
		return errors.New("--source: reads every change of a ticket system, so --rows, --only and another --type do not apply")
	}
	s.eventType = schemas.ChangeRequestUpdated
	return nil
}

// nameSource is the message for a system's records that were given with no --source.
func nameSource(system *tickets.System) string {
	return fmt.Sprintf("looks like changes from %s: give --source %s to translate their codes", system.Title, system.Name)
}

// readTickets reads a JSON value under --source. Events pass too, so that survey answers can come with the tickets.
func (r *reader) readTickets(c chunk, remark string) error {
	if c.text == nil {
		r.reject(c.line, fmt.Sprintf("value: is over 16 MiB: put %q first in its object, or give the list alone%s", r.system.Wrappers[0], remark))
		return nil
	}
	text := string(c.text)
	if err := jsonscan.Validate(text); err != nil {
		r.reject(c.line, syntaxReason(c, err)+remark)
		return nil
	}
	if tickets.IsEvent(text) {
		return r.emit(r.at(c.line), c.text, remark)
	}
	records, isList := r.system.Records(text)
	for i, record := range records {
		if isList {
			remark = fmt.Sprintf(" (item %d)", i+1)
		}
		if err := r.emitTicket(c.line, r.rewriteTicket(record), false, remark); err != nil {
			return err
		}
	}
	return nil
}

// rewriteTicket applies --map and --set to the members of a record.
func (r *reader) rewriteTicket(record string) string {
	if len(r.mapped)+len(r.constants) == 0 || !strings.HasPrefix(record, "{") {
		return record
	}
	var out jsonscan.Object
	for key, v := range jsonscan.Members(record) {
		for _, name := range r.ticketNames(key) {
			r.matched[name] = true
			out.Add(name, v.Raw)
		}
	}
	for _, a := range r.constants {
		out.AddString(a.field, a.text)
	}
	return string(out.Close())
}

// ticketNames returns the members that --map makes of a key or a heading: itself, unless a flag takes or replaces it.
func (r *reader) ticketNames(key string) (members []string) {
	for _, a := range r.mapped {
		if a.text != "" && sameName(a.text, key) {
			members = append(members, a.field)
		}
	}
	if members == nil && key != "" && !r.assigns(key) {
		return []string{key}
	}
	return members
}

func (r *reader) emitTicket(line int, record string, export bool, remark string) error {
	flat, notes, err := r.system.Event(record, tickets.Conventions{Timezone: r.timezone, Order: sheet.Order(r.DateOrder), Export: export})
	if _, fatal := errors.AsType[stopped](err); fatal {
		return err
	}
	if err != nil {
		r.reject(line, err.Error()+remark)
		return nil //nolint:nilerr // A rejected record stops nothing.
	}
	for _, text := range notes {
		r.warn(r.at(line), text)
	}
	return r.emit(r.at(line), flat, remark)
}

func (r *reader) timezone() (zone *time.Location, err error) {
	if zone = time.UTC; r.Timezone != nil {
		if zone, err = r.Timezone(); err != nil {
			return nil, stopped{fmt.Errorf("%s: its dates are in the rules' timezone: %w", r.file, err)}
		}
	}
	r.note(0, "read the dates that give no zone in %s, the rules' timezone", zone)
	return zone, nil
}

// isExport tells a ticket system's table from one of survey answers that is read with it.
func (r *reader) isExport(h *header) bool {
	return r.system != nil && !slices.ContainsFunc(h.Cells, func(heading string) bool {
		part, _ := cutPart(heading)
		return part != ""
	})
}

// exportColumns makes a field of every column of a ticket system's table.
func (r *reader) exportColumns(h *header) (cs columns, err error) {
	find := func(is func(*column) bool) *column {
		if i := slices.IndexFunc(cs, is); i >= 0 {
			return cs[i]
		}
		return nil
	}
	named := func(name string) *column { return find(func(c *column) bool { return sameName(c.name, name) }) }
	for i, heading := range h.Cells {
		for _, name := range r.ticketNames(heading) {
			c, role := named(name), r.system.Role(name)
			if c == nil {
				c = &column{name: name, part: fieldsPart, namedDate: role == tickets.Date || isDateName(name)}
				cs = append(cs, c)
			} else if role != tickets.Plain {
				return nil, r.stop(h.Line, "columns %d and %d are both named %s: rename one", c.cells[0]+1, i+1, name)
			}
			c.cells = append(c.cells, i)
		}
	}
	for _, a := range r.mapped {
		if a.text != "" && named(a.field) == nil {
			return nil, r.stop(h.Line, "--map %s: no column is named %q; the headings are %s", a.field, a.text, list(h.Cells))
		}
	}
	if find(func(c *column) bool { return r.system.Role(c.name) == tickets.ID }) == nil {
		return nil, r.stop(h.Line, "no column is named %s, as one is in an export from %s: give --map %[1]s=COLUMN; the headings are %[3]s",
			r.system.IDMember(), r.system.Title, list(h.Cells))
	}
	for _, a := range r.constants {
		cs = append(cs, &column{name: a.field, part: fieldsPart, constant: a.text})
	}
	return cs, nil
}

// markCounts tells the conventions which columns hold whole numbers, in which a separator groups thousands.
func (t *table) markCounts() {
	for _, c := range t.columns {
		if role := t.system.Role(c.name); c.cells != nil && (role == tickets.ID || role == tickets.Count) {
			t.numbers[c.cells[0]].isCount = true
		}
	}
}

func (t *table) readTicket(row *sheet.Row) error {
	if len(t.header.Cells) > 1 && cmp.Or(row.Cells[1:]...) == "" {
		t.reject(row.Line, fmt.Sprintf("the row holds only %.64q, so it seems to be a footer and no change: take it out", row.Cells[0]))
		return nil
	}
	var err error
	for _, c := range t.columns {
		if t.system.Role(c.name) == tickets.ID {
			if _, err = t.convert(c, idRole, c.text(row.Cells)); err != nil {
				err = fmt.Errorf("%s: %.64q %w", c.name, c.text(row.Cells), err)
				break
			}
		}
	}
	var flat jsonscan.Object
	if err = cmp.Or(err, t.addPart(&flat, fieldsPart, row.Cells)); err != nil {
		t.reject(row.Line, err.Error())
		return nil
	}
	record := "{}"
	for _, fields := range jsonscan.Members(string(flat.Close())) {
		record = fields.Raw
	}
	return t.emitTicket(row.Line, record, true, "")
}

// exportOf returns the system whose export a text with no --source seems to be, or nil.
func exportOf(head []byte) *tickets.System {
	for _, system := range tickets.Systems {
		probe := reader{settings: settings{system: system}}
		if system.Exported(probe.findHeader(head).Cells) {
			return system
		}
	}
	return nil
}
