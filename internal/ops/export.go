package ops

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

const (
	exportPage = 10_000
	// exportHeldBytes is how much of an export is held back, so that it can start again unseen.
	exportHeldBytes = 8 << 20
	exportAttempts  = 5
)

// The reasons for which there is no whole list to export.
var (
	ErrSealed  = errors.New("the scan was sealed after lying idle past the retention: its score is final, and its findings are freed")
	ErrChanged = errors.New("its findings changed while they were read: export it again once its scan has completed")
)

// Export is WriteFindings for an operator's command.
func Export(ctx context.Context, e *consumer.Engine, key schemas.Key, w io.Writer) error {
	if _, _, err := Get(ctx, e, key); err != nil {
		return err
	}
	return WriteFindings(ctx, e.Store, key, w)
}

// WriteFindings writes a scan's or a target's findings as CSV, all as of one instant, with its score in every row.
//
// Nothing is written before the list is known to be whole, unless it is too long to hold. An error
// after that leaves a last row that says so, and the caller must not end the output as if it were whole.
func WriteFindings(ctx context.Context, store *state.Store, key schemas.Key, w io.Writer) (err error) {
	if key.Kind != schemas.Scan && key.Kind != schemas.Target {
		return RequestError("only a scan or a target has findings")
	}
	for attempt := 1; ; attempt++ {
		x := export{out: w}
		if err = x.write(ctx, store, key); err != nil && x.begun {
			_, _ = io.WriteString(w, "EXPORT FAILED: the rows above are not the whole list\r\n") // err says more than a second failure would.
		}
		if !errors.Is(err, ErrChanged) || x.begun || attempt == exportAttempts {
			return err
		}
		if err := backoff.Sleep(ctx, time.Duration(attempt)*50*time.Millisecond); err != nil {
			return err
		}
	}
}

// export is one attempt at a list.
type export struct {
	out   io.Writer
	held  bytes.Buffer
	begun bool
}

var (
	findingHeadings = []string{
		"violation_id", "severity", "status", "counted", "new", "rule_id", "title", "location",
		"first_detected", "last_detected", "reviewed", "reviewer", "note", "until",
	}
	scoreHeadings = []string{"compliance_score", "score_status", "total_rows_scanned", "incomplete", "rules_version", "revision"}
)

func (x *export) write(ctx context.Context, store *state.Store, key schemas.Key) error {
	entity, err := store.Get(ctx, key)
	if err != nil {
		return err
	}
	if entity.Sealed {
		return ErrSealed
	}
	headings, score, err := scoreColumns(entity)
	if err != nil {
		return err
	}
	table := csv.NewWriter(&x.held) // A buffer takes every write.
	table.UseCRLF = true
	_ = table.Write(slices.Concat([]string{string(key.Kind) + "_id"}, findingHeadings, headings, []string{"finding", "findings"}))
	var written int64
	total := findingsOf(entity)
	row := func(finding []string) {
		cells := slices.Concat([]string{key.ID}, finding, score, []string{strconv.FormatInt(written, 10), strconv.FormatInt(total, 10)})
		for i := range cells {
			cells[i] = asText(cells[i])
		}
		_ = table.Write(cells)
	}
	for after, more := "", true; more; more = after != "" {
		now, found, next, err := store.Violations(ctx, key, after, exportPage, func(*state.Entity, *state.Violation) bool { return true })
		if err != nil {
			return err
		}
		if after = next; !now.SameWrite(entity) {
			return ErrChanged
		}
		if table.Flush(); x.held.Len() > exportHeldBytes {
			if err := x.release(); err != nil {
				return err
			}
		}
		for i := range found {
			written++
			row(findingCells(entity, &found[i]))
		}
	}
	if written != total {
		return fmt.Errorf("its score counts %d findings, and %d are stored: mend it with scorestream verify --repair", total, written)
	}
	if total == 0 { // A clean result has a score to show too.
		row(make([]string, len(findingHeadings)))
	}
	table.Flush()
	return x.release()
}

func (x *export) release() error {
	x.begun = true
	_, err := x.held.WriteTo(x.out)
	return err
}

func findingsOf(e *state.Entity) int64 {
	counts := e.Counts()
	total := counts.FalsePositives + counts.Resolved + counts.RiskAccepted
	for _, severity := range counts.Severities {
		total += severity.Count
	}
	return total
}

// scoreColumns takes the score as it was published, so that the revision beside it is true.
func scoreColumns(e *state.Entity) (headings, cells []string, err error) {
	score := map[string]any{"incomplete": false}
	decoder := json.NewDecoder(bytes.NewReader(e.Data()))
	decoder.UseNumber()
	if err := decoder.Decode(&score); err != nil {
		return nil, nil, err
	}
	progress := "scan_status"
	if e.Target != nil {
		progress = "last_scan_id"
	}
	headings = append([]string{progress}, scoreHeadings...)
	cells = make([]string, len(headings))
	for i, heading := range headings {
		if score[heading] != nil {
			cells[i] = fmt.Sprint(score[heading])
		}
	}
	return headings, cells, nil
}

func findingCells(e *state.Entity, v *state.Violation) []string {
	var isNew, firstDetected, reviewed, until string
	if e.Target != nil {
		isNew, firstDetected = strconv.FormatBool(e.Target.IsNew(&v.Violation)), timeCell(v.FirstDetected)
	}
	acceptance := v.DetectedUntil
	if v.Reviewed {
		reviewed, acceptance = timeCell(v.Review.Time), v.ReviewUntil
	}
	if acceptance.Set {
		until = timeCell(acceptance.Time)
	}
	return []string{
		v.ID, v.Severity, e.Status(&v.Violation).String(), strconv.FormatBool(e.Counted(&v.Violation)), isNew, v.RuleID, v.Title, v.Location,
		firstDetected, timeCell(v.Detection.Time), reviewed, v.Reviewer, v.Note, until,
	}
}

func timeCell(micros int64) string { return time.UnixMicro(micros).UTC().Format(time.RFC3339Nano) }

// asText puts an apostrophe before a cell that a spreadsheet would take for a formula. It looks past
// what a spreadsheet may trim, and past apostrophes, so that two different cells never come out alike.
func asText(cell string) string {
	rest := strings.TrimLeftFunc(cell, func(r rune) bool { return r == '\'' || unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	if strings.IndexAny(rest, "=+-@＝＋－＠") == 0 {
		return "'" + cell
	}
	return cell
}
