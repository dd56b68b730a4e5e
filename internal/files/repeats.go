package files

import (
	"fmt"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/scorestream/scorestream/schemas"
)

// repeats finds out whether what --map or --set names as the id is one. If it is not, rows that
// are about different things would replace one another. It keeps digests alone, and spans all files.
type repeats struct {
	// byID holds the first row of each id, and byStamp that of each id, time and version.
	byID, byStamp map[uint64]firstRow
}

type firstRow struct {
	content    uint64
	file, line int32
}

// checkRepeats takes in a record of the current file, whose events have the given type.
func (r *reader) checkRepeats(rec *record, eventType schemas.Type) error {
	name, parts := "violation_id", ""
	switch eventType {
	case schemas.ScanUpdated, "":
		return nil
	case schemas.ChangeRequestUpdated:
		if r.constant("change_id") != "" { // All rows are then meant to be updates of the one change.
			return nil
		}
		// One row may give a change's fields, and another its survey.
		name, parts = "change_id", rec.surveyMark()
	}
	if !r.assigns(name) || r.field(rec, name) == "" {
		return nil
	}
	if r.repeats.byID == nil {
		r.repeats = repeats{map[uint64]firstRow{}, map[uint64]firstRow{}}
	}
	id := strings.Join([]string{string(eventType), parts, r.field(rec, "scan_id"), r.field(rec, "target_id"), r.field(rec, name)}, "\x00")
	row := firstRow{rec.digest(), int32(len(r.paths) - 1), int32(rec.line)}
	stamp := strings.Join([]string{id, r.field(rec, "time"), r.field(rec, "version")}, "\x00")
	if first := remember(r.repeats.byStamp, stamp, row); first.content != row.content {
		return r.stop(rec.line, "this row and %s differ but share the %s %.100q, and no time or version orders them: "+
			"make the id of more columns, as in --map %[2]s=COLUMN+COLUMN, or give --map time=COLUMN; the headings are %[4]s",
			first.place(r), name, r.field(rec, name), list(rec.headings))
	}
	if stamp != id+"\x00\x00" && remember(r.repeats.byID, id, row).content != row.content {
		r.note(0, "of rows that share a %s, only the latest counts; if they are about different things, give --map %[1]s=COLUMN+COLUMN", name)
	}
	return nil
}

func remember(rows map[uint64]firstRow, key string, row firstRow) firstRow {
	digest := xxhash.Sum64String(key)
	if first, found := rows[digest]; found {
		return first
	}
	rows[digest] = row
	return row
}

func (f firstRow) place(r *reader) string {
	if int(f.file) == len(r.paths)-1 {
		return fmt.Sprintf("line %d", f.line)
	}
	return Place{r.paths[f.file], int(f.line)}.String()
}

// digest does not depend on the order of the columns.
func (rec *record) digest() (sum uint64) {
	for i, key := range rec.keys {
		if cell := cellAt(rec.cells, i); cell != "" {
			sum += xxhash.Sum64String(key + "\x00" + cell)
		}
	}
	return sum
}

// surveyMark tells the rows of a change that have answers from those that have none.
func (rec *record) surveyMark() string {
	for i, key := range rec.keys {
		if (key == surveyPart || strings.HasPrefix(key, surveyPart+".")) && cellAt(rec.cells, i) != "" {
			return surveyPart
		}
	}
	return ""
}
