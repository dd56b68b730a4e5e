package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/files/sheet"
	"github.com/scorestream/scorestream/internal/files/tickets"
)

// A header is looked for in this much of a file.
const (
	headBytes = 256 << 10
	headRows  = 200
)

var (
	jsonStart     = regexp.MustCompile(`^\s*(\[\s*[]{]|\{\s*["}])`)
	jsonLine      = regexp.MustCompile(`(?m)^\s*(\{\s*"|\[\s*\{)|\A\s*[[{]`)
	separatorLine = regexp.MustCompile(`(?i)^"?sep=([^\n"])`)
)

// sniff tells JSON from a table by content, since names lie and pipes have none.
// It returns all of the text again, and for a table its header.
func (r *reader) sniff(text io.Reader) (io.Reader, *header, error) {
	head, size := make([]byte, headBytes), 0
	for size < len(head) && !jsonStart.Match(head[:size]) {
		n, err := text.Read(head[size:])
		if size += n; errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, nil, err
		}
	}
	head = head[:size]
	whole, start := io.MultiReader(bytes.NewReader(head), text), bytes.TrimSpace(head)
	if jsonStart.Match(head) || len(start) == 0 {
		return whole, nil, nil
	}
	found := r.findHeader(head)
	if system := exportOf(head); system != nil && r.system == nil {
		if !r.assigns("change_id") && !r.assigns("violation_id") && !slices.ContainsFunc(found.Cells, isIDHeading) {
			return nil, nil, errors.New("this " + nameSource(system))
		}
		r.note(0, "%s", nameSource(system))
	}
	switch {
	case found.known > 1:
		return whole, found, nil
	case jsonLine.Match(head):
		return whole, nil, nil
	case start[0] == '<':
		return nil, nil, errors.New("this is XML or HTML, as some exports named .xls are: save it as CSV, or have the scanner write SARIF")
	case found.known == 1:
		return whole, found, nil
	}
	first, _, _ := bytes.Cut(start, []byte("\n"))
	headings := "scan_id or change_id"
	if r.system != nil {
		headings = r.system.IDMember()
	}
	return nil, nil, fmt.Errorf("this is neither JSON nor a table with a heading such as %s: "+
		"it starts with %.100q; for other headings, use --map FIELD=COLUMN", headings, first)
}

// header is the row that names a table's columns.
type header struct {
	sheet.Row
	separator string
	// known counts the cells that name a field, and named those that are not blank.
	known, named int
}

// findHeader tries every separator on the first rows, and takes the row that names the most fields.
// That passes over titles and export details, also those like "Scan ID: march".
func (r *reader) findHeader(head []byte) *header {
	separators := []string{",", ";", "\t", "|"}
	if m := separatorLine.FindSubmatch(head); m != nil {
		separators = []string{string(m[1])}
	}
	best := &header{}
	for _, separator := range separators {
		rows := sheet.NewReader(bytes.NewReader(head), separator)
		for range headRows {
			row, err := rows.Read()
			if err != nil {
				break
			}
			h := r.asHeader(row, separator)
			// Among rows that name one field, a wide one beats a detail line of two cells.
			if h.known > 0 && cmp.Or(h.known-best.known, min(h.named, 3)-min(best.named, 3)) > 0 {
				best = h
			}
		}
	}
	return best
}

func (r *reader) asHeader(row sheet.Row, separator string) *header {
	h, seen := &header{Row: row, separator: separator}, map[string]bool{}
	for _, cell := range row.Cells {
		if cell == "" {
			continue
		}
		h.named++
		name := fieldName(strings.TrimPrefix(cell, "data."))
		ofSource := r.system != nil && r.system.Role(cell) != tickets.Plain
		if part, _ := cutPart(name); !seen[name] && ((isField(name) && !isCommonWord(name)) || ofSource || part != "" || name == "specversion" || r.takes(cell) || r.mentions(nameKey(cell))) {
			seen[name] = true
			h.known++
		}
	}
	return h
}

// The two parts of a change.
const (
	fieldsPart = "fields"
	surveyPart = "survey"
)

// cutPart splits a heading such as survey.tested or fields.type. The part is empty for any other.
func cutPart(heading string) (part, name string) {
	before, after, found := strings.Cut(heading, ".")
	if part = nameKey(before); found && (part == fieldsPart || part == surveyPart) {
		return part, strings.TrimSpace(after)
	}
	return "", heading
}
