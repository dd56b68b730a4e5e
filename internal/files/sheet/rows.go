// Package sheet reads CSV as spreadsheets and ticket systems write it: its rows, its numbers and its dates.
package sheet

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strings"
)

// maxRowBytes bounds the memory that a quote left open, or a file with no line ends, can take.
const maxRowBytes = 2 << 20

var (
	errOpenQuote = errors.New("a cell starts with a quote that is never closed")
	errLongRow   = errors.New("the row is over the limit of 1 MiB")
)

// Row is one row, or the reason why a line is none.
type Row struct {
	// Line is where the row starts, from 1.
	Line int
	// Cells have no white space around them.
	Cells []string
	Err   error
}

// Blank reports whether the row holds nothing.
func (r *Row) Blank() bool {
	return r.Err == nil && !slices.ContainsFunc(r.Cells, func(cell string) bool { return cell != "" })
}

// Reader splits text with \n line ends into rows.
//
// It stands in for encoding/csv, which either refuses a cell such as 5" disk or, with LazyQuotes,
// lets one open quote swallow the following rows unnoticed. Here that quote costs only its own line.
type Reader struct {
	in        *bufio.Reader
	separator string
	line      int
	// ahead holds the lines of the row being read, and any that a broken row had taken.
	ahead []string
}

// NewReader reads rows whose cells stand between separators.
func NewReader(r io.Reader, separator string) *Reader {
	return &Reader{in: bufio.NewReaderSize(r, 64<<10), separator: separator}
}

// Read returns the next row, or io.EOF.
func (r *Reader) Read() (Row, error) {
	line, err := r.peek(0)
	if err != nil {
		return Row{}, err
	}
	row, lines := Row{Line: r.line + 1}, 1
	switch {
	case len(line) > maxRowBytes:
		row.Err = errLongRow
	case !strings.Contains(line, `"`):
		row.Cells = strings.Split(line, r.separator)
	default:
		if row.Cells, lines, err = r.splitQuoted(line); errors.Is(err, errOpenQuote) {
			row.Err, lines = err, 1
		} else if err != nil {
			return Row{}, err
		}
	}
	for i, cell := range row.Cells {
		row.Cells[i] = clean(cell)
	}
	r.ahead, r.line = r.ahead[lines:], r.line+lines
	return row, nil
}

func (r *Reader) splitQuoted(rest string) (cells []string, lines int, err error) {
	blanks, size := strings.ReplaceAll(" \t", r.separator, ""), len(rest)
	for lines = 1; ; {
		cell, after, more := strings.Cut(rest, r.separator)
		if quoted, ok := strings.CutPrefix(strings.TrimLeft(rest, blanks), `"`); ok {
			var text strings.Builder
			first := lines
			tail, closed := unquote(&text, quoted)
			for ; !closed; lines++ {
				line, err := r.peek(lines)
				if size += len(line) + 1; errors.Is(err, io.EOF) || size > maxRowBytes {
					return nil, 0, errOpenQuote
				} else if err != nil {
					return nil, 0, err
				}
				text.WriteByte('\n')
				tail, closed = unquote(&text, line)
			}
			// Text after the closing quote shows that the quotes were part of the cell.
			if tail, found := strings.CutPrefix(strings.TrimLeft(tail, blanks), r.separator); found || tail == "" {
				cell, after, more = text.String(), tail, found
			} else if lines > first {
				return nil, 0, errOpenQuote
			}
		}
		if cells, rest = append(cells, cell), after; !more {
			return cells, lines, nil
		}
	}
}

// unquote adds a line's share of a quoted cell to text, and returns what follows the closing quote.
func unquote(text *strings.Builder, line string) (tail string, closed bool) {
	for {
		before, after, found := strings.Cut(line, `"`)
		text.WriteString(before)
		if !strings.HasPrefix(after, `"`) {
			return after, found
		}
		text.WriteByte('"')
		line = after[1:]
	}
}

// clean trims a cell, and unwraps the formula ="007" with which exports keep leading zeros from Excel.
func clean(cell string) string {
	cell = strings.TrimSpace(cell)
	if text, ok := strings.CutPrefix(cell, `="`); ok && text != "" && strings.Index(text, `"`) == len(text)-1 {
		return text[:len(text)-1]
	}
	return cell
}

// peek returns the line that is n lines ahead. Of one that is too long it keeps just enough to tell.
func (r *Reader) peek(n int) (string, error) {
	if n < len(r.ahead) {
		return r.ahead[n], nil
	}
	var line strings.Builder
	for {
		part, err := r.in.ReadSlice('\n')
		if line.Len() <= maxRowBytes+1 {
			line.Write(part)
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err == nil, errors.Is(err, io.EOF) && line.Len() > 0:
			r.ahead = append(r.ahead, strings.TrimSuffix(line.String(), "\n"))
			return r.ahead[n], nil
		default:
			return "", err
		}
	}
}
