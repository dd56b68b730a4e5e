package files

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/scorestream/scorestream/internal/files/sheet"
)

// The decimal marks, as --decimal names them.
const (
	point = "point"
	comma = "comma"
)

// sample is a cell that a message can point to. The zero value is none.
type sample struct {
	line, column int
	text         string
}

func (s *sample) keepFirst(other sample) {
	if s.line == 0 {
		*s = other
	}
}

// conventions gathers how a table writes dates and numbers.
type conventions struct {
	// dayFirst and monthFirst are cells that have only that order, and open is one whose order matters and does not show.
	dayFirst, monthFirst, open sample
	openWithoutDots            bool
	// shortYear is a date such as 26/03/02, which might start with its year unless notYearFirst.
	shortYear    sample
	notYearFirst bool
	order        sheet.Order

	numbers []numberColumn
}

// numberColumn gathers how one column writes numbers.
type numberColumn struct {
	numbers, others int
	isCount         bool
	// These are set by cells that are numbers under one convention only.
	showsPoint, showsComma bool
	// openComma is a cell like 2,000, and openPoint one like 2.000.
	openComma, openPoint sample
	mark                 string

	lastCell string
	last     sheet.Number
}

// parse remembers one cell, since a count is usually the same in row after row.
func (n *numberColumn) parse(cell string) sheet.Number {
	if cell != n.lastCell {
		n.lastCell, n.last = cell, sheet.ParseNumber(cell)
	}
	return n.last
}

// numeric tells a column of numbers from one of text, where 1,2 is more likely a list.
func (n *numberColumn) numeric() bool { return n.isCount || n.numbers >= n.others }

// observe takes in one cell. Columns that are not used still show the file's conventions.
func (c *conventions) observe(cell sample, role role, isID bool) {
	if cell.text == "" || role == idRole || role == wordRole || (isID && role == unused) {
		return
	}
	if role != countRole && !isISODate(cell.text) {
		c.observeDate(cell, role != unused)
	}
	if role == timeRole {
		return
	}
	column := &c.numbers[cell.column]
	number := column.parse(cell.text)
	column.isCount = column.isCount || role == countRole
	if !number.Valid() {
		column.others++
		return
	}
	column.numbers++
	column.showsPoint = column.showsPoint || number.WithComma == ""
	column.showsComma = column.showsComma || number.WithPoint == ""
	switch {
	case role == unused || !number.Ambiguous():
	case strings.Contains(number.WithComma, "."):
		column.openComma.keepFirst(cell)
	default:
		column.openPoint.keepFirst(cell)
	}
}

func (c *conventions) observeDate(cell sample, used bool) {
	date := sheet.ParseDate(cell.text)
	if date.DayFirst == date.MonthFirst && date.MonthFirst == date.YearFirst {
		return
	}
	c.notYearFirst = c.notYearFirst || date.YearFirst == ""
	if used && date.YearFirst != "" {
		c.shortYear.keepFirst(cell)
	}
	switch {
	case date.DayFirst == date.MonthFirst:
	case date.MonthFirst == "":
		c.dayFirst.keepFirst(cell)
	case date.DayFirst == "":
		c.monthFirst.keepFirst(cell)
	case used:
		c.open.keepFirst(cell)
		c.openWithoutDots = c.openWithoutDots || !date.Dotted
	}
}

// isISODate spares the common form the patterns, and lets it through as it was written.
func isISODate(cell string) bool {
	const form = "0000-00-00T00:00:00Z"
	if len(cell) != len("0000-00-00") && len(cell) != len(form)-1 && len(cell) != len(form) {
		return false
	}
	for i := range len(cell) {
		if c := cell[i]; c != form[i] && (form[i] != '0' || c-'0' > 9) && (form[i] != 'T' || c != ' ') {
			return false
		}
	}
	return true
}

func (t *table) settleDates() error {
	const remedy = "give --date-order dmy or --date-order mdy"
	if t.order = sheet.Order(t.DateOrder); t.order != "" {
		return nil
	}
	switch day, month := t.dayFirst.line > 0, t.monthFirst.line > 0; {
	case t.open.line == 0:
	case day && month:
		return t.stopAt(t.open, "could have the day or the month first, and the file has both (%q on line %d, %q on line %d): correct it, or %s",
			t.dayFirst.text, t.dayFirst.line, t.monthFirst.text, t.monthFirst.line, remedy)
	case day:
		t.order = sheet.DayFirst
	case month:
		t.order = sheet.MonthFirst
	case t.openWithoutDots:
		return t.stopAt(t.open, "could have the day or the month first, and no date in the file shows which: %s", remedy)
	default:
		t.order = sheet.DayFirst
		t.note(t.open.line, "read %q and dates like it as day.month.year; --date-order says otherwise", t.open.text)
	}
	if t.shortYear.line > 0 && !t.notYearFirst {
		t.note(t.shortYear.line, "read %q and dates like it with the year last; --date-order ymd says otherwise", t.shortYear.text)
	}
	return nil
}

// date returns a cell in ISO form if it is a date.
func (t *table) date(cell string) (text string, isDate bool, err error) {
	if isISODate(cell) {
		return cell, true, nil
	}
	date := sheet.ParseDate(cell)
	if t.DateOrder != "" && date.Valid() && date.In(t.order) == "" {
		return "", true, fmt.Errorf("is no date in the order %s", t.order)
	}
	if t.order != "" {
		text = date.In(t.order)
	}
	text = cmp.Or(text, date.DayFirst, date.MonthFirst)
	return text, text != "", nil
}

func (t *table) settleNumbers() error {
	var file numberColumn
	for i := range t.numbers {
		if column := &t.numbers[i]; column.numeric() {
			file.showsPoint = file.showsPoint || column.showsPoint
			file.showsComma = file.showsComma || column.showsComma
		}
	}
	for i := range t.numbers {
		column := &t.numbers[i]
		if column.mark = cmp.Or(t.Decimal, column.shown()); column.mark != "" || !column.numeric() {
			continue
		}
		open := cmp.Or(column.openComma, column.openPoint)
		if open.line == 0 {
			continue
		}
		number := sheet.ParseNumber(open.text)
		if column.mark = column.infer(&file, t.header.separator); column.mark == "" {
			return t.stopAt(open, "could be %s or %s: give --decimal point for the first, or --decimal comma for the second", number.WithPoint, number.WithComma)
		}
		if read := t.number(i, open.text); file.shown() == "" && (read != open.text || t.header.separator != ",") {
			t.note(open.line, "read %q as %s; --decimal says otherwise", open.text, read)
		}
	}
	return nil
}

// shown returns the decimal mark that the cells agree on, if any.
func (n *numberColumn) shown() string {
	switch {
	case n.showsPoint == n.showsComma:
		return ""
	case n.showsPoint:
		return point
	}
	return comma
}

// infer returns the decimal mark of a column that does not show its own, or "" if that would be a guess.
func (n *numberColumn) infer(file *numberColumn, separator string) string {
	// Spreadsheets separate cells with semicolons where the comma is the decimal mark.
	semicolons := separator == ";"
	switch hasComma, hasPoint := n.openComma.line > 0, n.openPoint.line > 0; {
	case n.showsPoint || n.showsComma:
	// Nobody writes a count with three decimals, so its mark groups thousands unless the file speaks against that.
	case n.isCount && hasComma && !hasPoint && !file.showsComma:
		return point
	case n.isCount && hasPoint && !hasComma && !file.showsPoint && (file.showsComma || semicolons):
		return comma
	case n.isCount:
	case file.showsPoint || file.showsComma || semicolons:
		return file.shown()
	default:
		return point
	}
	return ""
}

// number returns a cell in plain notation if it is a number, and as it is otherwise.
func (t *table) number(column int, cell string) string {
	n := t.numbers[column].parse(cell)
	switch mark := t.numbers[column].mark; {
	case t.Decimal == comma:
		return cmp.Or(n.WithComma, cell)
	case t.Decimal == point:
		return cmp.Or(n.WithPoint, cell)
	case mark == comma:
		return cmp.Or(n.WithComma, n.WithPoint, cell)
	}
	return cmp.Or(n.WithPoint, n.WithComma, cell)
}

func (t *table) stopAt(cell sample, format string, args ...any) error {
	return t.stop(cell.line, "%q in the column %.40q %s", cell.text, t.header.Cells[cell.column], fmt.Sprintf(format, args...))
}
