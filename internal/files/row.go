package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/sheet"
)

var (
	// splitNumber finds 2,000 or 12,5 without quotes in a row that was joined with commas again.
	splitNumber = regexp.MustCompile(`(^|,)\d{1,3},\d+(,|$)`)
	// roundedID is what a spreadsheet makes of a long number. Different ids come out the same.
	roundedID  = regexp.MustCompile(`^\d([.,]\d+)?E\+\d\d$`)
	errorCells = []string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!"}
)

// checkWidth refuses a row whose cells may have slipped to the right.
func (t *table) checkWidth(cells []string) error {
	named := len(t.header.Cells)
	for t.header.Cells[named-1] == "" {
		named--
	}
	if len(cells) <= named {
		return nil
	}
	if slices.ContainsFunc(cells[named:], func(cell string) bool { return cell != "" }) ||
		(len(cells) > len(t.header.Cells) && t.hasRowsLikeHeader && t.header.separator == "," && splitNumber.MatchString(strings.Join(cells, ","))) {
		return fmt.Errorf("the row has more cells than the %d headings: a cell that holds %q needs quotes around it", named, t.header.separator)
	}
	return nil
}

// flatten writes a row as a flat object.
func (t *table) flatten(row *sheet.Row) ([]byte, error) {
	eventType, change := t.typeOf(row)
	if eventType == "" {
		return nil, errors.New("type: is blank: fill it in, or give --type")
	}
	var flat jsonscan.Object
	flat.AddString("type", eventType)
	for _, c := range t.columns {
		role, cell := t.roleIn(row, c, change), c.text(row.Cells)
		if role == unused || role == valueRole || cell == "" {
			continue
		}
		text, err := t.convert(c, role, cell)
		for i := 0; c.joined && err == nil && i < len(c.cells); i++ {
			_, err = t.convert(c, role, cellAt(row.Cells, c.cells[i]))
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %.64q %w", c.name, cell, err)
		}
		if role == yesOrNoRole {
			flat.Add(c.name, text)
		} else {
			flat.AddString(c.name, text)
		}
	}
	if t.dataColumn != nil {
		data := t.dataColumn.text(row.Cells)
		if !isObject(data) {
			return nil, fmt.Errorf("data: %.64q is not a JSON object", data)
		}
		for key, v := range jsonscan.Members(data) {
			if key != "type" && key != "time" && !t.assigns(key) {
				flat.Add(key, v.Raw)
			}
		}
	} else if change {
		for _, part := range []string{fieldsPart, surveyPart} {
			if err := t.addPart(&flat, part, row.Cells); err != nil {
				return nil, err
			}
		}
	}
	return flat.Close(), nil
}

// roleIn returns a column's role in one row. Exports have columns such as Until of their own, which must not
// reject the rows that have no use for them.
func (t *table) roleIn(row *sheet.Row, c *column, change bool) role {
	if change || (c.name != "until" && c.name != "partial" && c.name != "total_violations") {
		return c.role(change)
	}
	var status string
	if column := t.columns.find("status"); column != nil {
		status = nameKey(column.text(row.Cells))
	}
	if (c.name == "until" && status == "riskaccepted") || (c.name != "until" && status == "completed") {
		return c.role(change)
	}
	return unused
}

func isObject(cell string) bool {
	return strings.HasPrefix(cell, "{") && jsonscan.Validate(cell) == nil
}

var errNotUTF8 = errors.New("is not valid UTF-8, though the rest of the file is")

func (t *table) convert(c *column, role role, cell string) (string, error) {
	switch {
	case role == remarkRole:
		return strings.ToValidUTF8(cell, "\ufffd"), nil
	case !utf8.ValidString(cell):
		return "", errNotUTF8
	case slices.Contains(errorCells, cell):
		return "", errors.New("is a spreadsheet's error")
	case role == idRole && strings.Contains(cell, "E+") && roundedID.MatchString(cell):
		return "", errors.New("was rounded by a spreadsheet: format the column as text, and export it again")
	case role == wordRole:
		return width.Fold.String(cell), nil
	case role == countRole && c.cells != nil:
		return t.number(c.cells[0], cell), nil
	case role == yesOrNoRole:
		if raw, ok := yesOrNo(cell); ok {
			return raw, nil
		}
		return "", errors.New("is not true, false, yes or no")
	case role == timeRole:
		if date := sheet.ParseDate(cell); c.cells == nil && t.order == "" && date.DayFirst != "" && date.MonthFirst != "" && date.DayFirst != date.MonthFirst {
			return "", errors.New("could have the day or the month first: give --date-order dmy or --date-order mdy")
		}
		return t.instant(cell)
	}
	return cell, nil
}

func (t *table) instant(cell string) (string, error) {
	if at, ok := sheet.ParseSerial(cell); ok {
		t.note(0, "read the numbers in the column of times as a spreadsheet's dates, which count days from 1900")
		return at.Format(time.RFC3339), nil
	}
	if at, ok := sheet.ParseUnix(cell); ok {
		return at.Format(time.RFC3339Nano), nil
	}
	text, isDate, err := t.date(cell)
	switch {
	case err != nil:
		return "", err
	case !isDate:
		return "", errors.New("is not a date and time, such as 2026-03-02 09:30 or 2026-03-02T09:30:00+01:00")
	case len(text) == len(time.DateOnly):
		return text + "T00:00:00Z", nil
	}
	return text, nil
}

// addPart adds a change's fields or survey, unless the row has no cell of it. A value from --set alone
// does not make a part that the file has columns for, since that would wipe what earlier rows gave.
func (t *table) addPart(flat *jsonscan.Object, name string, cells []string) error {
	var part jsonscan.Object
	hasColumns, hasCells := false, false
	for _, c := range t.columns {
		// A cell may hold a whole part as JSON, as databases export it.
		if c.part == "" && (c.name == fieldsPart || c.name == surveyPart) && isObject(c.text(cells)) {
			if c.name == name {
				for key, v := range jsonscan.Members(c.text(cells)) {
					part.Add(key, v.Raw)
				}
				hasCells = true
			}
			continue
		}
		if c.role(true) != valueRole || cmp.Or(c.part, fieldsPart) != name {
			continue
		}
		if c.cells == nil {
			part.AddString(c.name, c.constant)
			continue
		}
		hasColumns = true
		var values [][]byte
		for _, i := range c.cells {
			text, err := t.value(c, i, cellAt(cells, i))
			if err != nil {
				return fmt.Errorf("%.64q: %.64q %w", c.name, cells[i], err)
			}
			if text != "" {
				values, hasCells = append(values, jsonscan.AppendString(nil, text)), true
			}
		}
		if raw := string(bytes.Join(values, []byte(","))); len(values) == 1 {
			part.Add(c.name, raw)
		} else if len(values) > 1 {
			part.Add(c.name, "["+raw+"]")
		}
	}
	if hasCells || (!hasColumns && !part.Empty()) {
		flat.Add(name, string(part.Close()))
	}
	return nil
}

// value spells a change's dates and numbers as rules read them, and leaves other text alone.
func (t *table) value(c *column, i int, cell string) (string, error) {
	if !utf8.ValidString(cell) {
		return "", errNotUTF8
	}
	if text, isDate, err := t.date(cell); isDate {
		return text, err
	}
	if c.namedDate {
		if day, ok := sheet.ParseSerial(cell); ok {
			t.note(0, "read the numbers in the column %.40q as a spreadsheet's dates, which count days from 1900", c.name)
			return strings.TrimSuffix(day.Format(time.DateTime), " 00:00:00"), nil
		}
	}
	if cell != "" && t.numbers[i].numeric() {
		return t.number(i, cell), nil
	}
	return cell, nil
}
