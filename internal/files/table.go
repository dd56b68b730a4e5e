package files

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/files/sheet"
	"github.com/scorestream/scorestream/schemas"
)

// table is a CSV file. It is read twice: the last row may be the one that shows how the first
// writes its dates, and a file that needs a flag should say so before any of it is sent.
type table struct {
	*reader
	header  *header
	keys    []string
	columns columns
	// These are nil in a table that has no such column.
	typeColumn, dataColumn *column
	conventions
	// export is set if the rows are a ticket system's records.
	export bool

	// What the first reading finds besides conventions.
	lastLine           int
	repeated           error
	hasChanges         bool
	hasRowsLikeHeader  bool
	hasTypes, hasOther bool
}

func (r *reader) readTable(in *input, text io.Reader, h *header) error {
	cs, err := r.columnsOf(h)
	if err != nil {
		return err
	}
	t := &table{reader: r, header: h, keys: nameKeys(h.Cells), columns: cs, typeColumn: cs.find("type"), dataColumn: cs.dataColumn(h)}
	t.numbers = make([]numberColumn, len(h.Cells))
	if t.export = r.isExport(h); t.export {
		t.markCounts()
	}
	text, again, err := in.twice(text, r.encoding)
	if err != nil {
		return err
	}
	if err := t.eachRow(text, t.inspect); err != nil {
		return err
	}
	if err := t.conclude(); err != nil {
		return err
	}
	if text, err = again(); err != nil {
		return err
	}
	if err := t.eachRow(text, t.readRow); err != nil {
		return err
	}
	if t.lastLine == 0 {
		return t.readEmptyList()
	}
	return t.screen.emitCleanScans()
}

// eachRow visits the rows below the header, but not blank ones or the header again, as joined files have it.
func (t *table) eachRow(text io.Reader, visit func(*sheet.Row) error) error {
	rows := sheet.NewReader(text, t.header.separator)
	for {
		row, err := rows.Read()
		if err != nil {
			return ignoreEOF(err)
		}
		if row.Line <= t.header.Line || row.Blank() || slices.EqualFunc(row.Cells, t.header.Cells, strings.EqualFold) {
			continue
		}
		if err := visit(&row); err != nil {
			return err
		}
	}
}

func (t *table) inspect(row *sheet.Row) error {
	t.lastLine = row.Line
	if row.Err != nil {
		return nil //nolint:nilerr // The second reading reports it.
	}
	if slices.ContainsFunc(row.Cells, isIDHeading) && t.asHeader(*row, "").known > 1 {
		return t.stop(row.Line, "a second table with other headings starts here: give each table a file of its own")
	}
	t.hasRowsLikeHeader = t.hasRowsLikeHeader || len(row.Cells) == len(t.header.Cells)
	if t.typeColumn != nil && t.typeColumn.text(row.Cells) != "" {
		_, known := schemas.ParseType(typeName(t.typeColumn.text(row.Cells)))
		t.hasTypes, t.hasOther = t.hasTypes || known, t.hasOther || !known
	}
	name, change := t.typeOf(row)
	if kept, err := t.screenRow(row, name); !kept || err != nil {
		return err
	}
	t.hasChanges = t.hasChanges || change
	for _, c := range t.columns {
		role := t.roleIn(row, c, change)
		if role == remarkRole || role == yesOrNoRole {
			role = unused
		}
		for _, i := range c.cells {
			t.observe(sample{row.Line, i, cellAt(row.Cells, i)}, role, c.role(false) == idRole)
		}
	}
	return nil
}

func (t *table) record(row *sheet.Row) *record {
	return &record{row.Line, t.header.Cells, t.keys, row.Cells}
}

// screenRow reports whether a row is kept. One whose cells may have slipped is, so that the second reading rejects it.
func (t *table) screenRow(row *sheet.Row, typeName string) (kept bool, err error) {
	if t.checkWidth(row.Cells) != nil || (t.only != nil && isTotals(row.Cells)) {
		return true, nil //nolint:nilerr // The second reading reports it.
	}
	rec := t.record(row)
	if kept, err = t.screen.admits(rec); !kept {
		return false, err
	}
	eventType, _ := schemas.ParseType(typeName)
	if eventType == schemas.ViolationDetected {
		if err := t.screen.observe(rec); err != nil {
			return true, err
		}
	}
	// Passed checks often share ids, so the remedy for them comes first.
	if t.repeated == nil {
		t.repeated = t.checkRepeats(rec, eventType)
	}
	return true, nil
}

func isIDHeading(cell string) bool {
	if len(cell) > len("violation id") || !strings.EqualFold(cell[max(0, len(cell)-2):], "id") {
		return false
	}
	return slices.Contains([]string{"scan_id", "violation_id", "change_id"}, fieldName(cell))
}

// conclude settles what the first reading left open.
func (t *table) conclude() error {
	if t.hasOther && !t.hasTypes && t.typeColumn.cells != nil {
		// Exports have columns named Type of their own.
		return t.stop(t.header.Line, "the column %q holds no event types: give --type with --map type= to ignore the column, "+
			"or with --map change_type=%[1]q to make it a change's field", t.header.Cells[t.typeColumn.cells[0]])
	}
	if err := cmp.Or(t.screen.conclude(), t.repeated, t.settleDates(), t.settleNumbers()); err != nil {
		return err
	}
	var ignored []string
	for _, c := range t.columns {
		if c.role(false) == unused && c.cells != nil && c != t.typeColumn && c != t.dataColumn && !t.hasChanges && !t.mentions(t.keys[c.cells[0]]) {
			ignored = append(ignored, t.header.Cells[c.cells[0]])
		}
	}
	if ignored != nil && t.lastLine > 0 {
		t.note(t.header.Line, "ignored the columns %s; --map FIELD=COLUMN uses one", list(ignored))
	}
	return nil
}

func (t *table) typeOf(row *sheet.Row) (name string, change bool) {
	if t.typeColumn != nil {
		name = t.typeColumn.text(row.Cells)
	}
	name = typeName(cmp.Or(name, string(t.eventType)))
	eventType, _ := schemas.ParseType(name)
	return name, eventType == schemas.ChangeRequestUpdated
}

func (t *table) readRow(row *sheet.Row) error {
	if row.Line == t.lastLine && isTotals(row.Cells) {
		t.note(row.Line, "skipped the row of totals")
		return nil
	}
	var value []byte
	err := cmp.Or(row.Err, t.checkWidth(row.Cells))
	if f, _ := t.leavesOut(t.record(row)); err == nil && f != nil {
		t.held++
		return nil
	}
	if err == nil && t.export {
		return t.readTicket(row)
	}
	if err == nil {
		value, err = t.flatten(row)
	}
	if err != nil {
		t.reject(row.Line, err.Error())
		return nil
	}
	return t.emit(t.at(row.Line), value, "")
}

// isTotals reports whether a row holds a word for a sum, and otherwise only numbers.
func isTotals(cells []string) bool {
	words := slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" || sheet.ParseNumber(cell).Valid() })
	return len(words) == 1 && slices.Contains([]string{"total", "totals", "grandtotal", "sum"}, nameKey(strings.TrimSuffix(words[0], ":")))
}
