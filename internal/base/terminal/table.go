package terminal

import (
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Table lines up rows under headings. Every cell goes through Safe.
// Columns of numbers, with "-" for none, are aligned to the right.
type Table struct {
	rows [][]string
}

// NewTable starts a table.
func NewTable(headings ...string) *Table {
	t := &Table{}
	t.Add(headings...)
	return t
}

// Add appends a row.
func (t *Table) Add(cells ...string) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = Safe(cell)
	}
	t.rows = append(t.rows, row)
}

// Len returns the number of rows below the headings.
func (t *Table) Len() int { return len(t.rows) - 1 }

// Print writes the table.
func (t *Table) Print(w io.Writer) error {
	columns := len(slices.MaxFunc(t.rows, func(a, b []string) int { return len(a) - len(b) }))
	widths, isText := make([]int, columns), make([]bool, columns)
	for n, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], cellWidth(cell))
			isText[i] = isText[i] || (n > 0 && strings.Trim(cell, "0123456789.,+-%") != "")
		}
	}
	var text strings.Builder
	for _, row := range t.rows {
		var line string
		for i, cell := range row {
			if padding := strings.Repeat(" ", widths[i]-cellWidth(cell)); isText[i] || i == 0 {
				line += cell + padding + "  "
			} else {
				line += padding + cell + "  "
			}
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// cellWidth counts terminal columns, which text/tabwriter gets wrong for Asian text and combining accents.
func cellWidth(text string) (columns int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
	}
	return columns
}
