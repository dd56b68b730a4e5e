package files

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/reports"
	"github.com/scorestream/scorestream/schemas"
)

// addToReport gathers a report, or one finding of it. Its events wait until all of it is known.
func (r *reader) addToReport(line int, d *reports.Document, remark string) error {
	for _, a := range r.constants {
		if a.field != "scan_id" && a.field != "total_rows_scanned" && a.field != "time" && a.field != "version" {
			return r.stop(0, "--set %s: a scanner report takes only scan_id, total_rows_scanned, time and version", a.field)
		}
	}
	if r.mapped != nil || r.only != nil {
		return r.stop(0, "--map and --only do not apply to a scanner report, whose fields are standard")
	}
	if r.report == nil {
		r.report = &reports.Report{}
	}
	r.held++
	r.report.Add(r.file, d)
	r.hasFindings = r.hasFindings || !d.Unproven
	for _, fault := range d.Faults {
		r.reject(line, fault.Error()+remark)
	}
	return nil
}

// flushReport emits a detection for each failed check, and then completes the scan.
func (r *reader) flushReport() error {
	if r.report == nil {
		return nil
	}
	summary, hasFindings := r.report.Summarize(), r.hasFindings
	r.report, r.hasFindings = nil, false
	for _, remark := range summary.Remarks {
		r.noteAt(Place{File: remark.File}, remark.Text)
	}
	if summary.Unfinished != "" {
		r.rejectAt(Place{File: summary.Unfinished}, "NextToken: says that more findings follow, and their last page is missing: "+
			"export them all to one file, or name every page and give --set scan_id=NAME")
	}
	scanID := cmp.Or(r.constant("scan_id"), r.defaultScanID(summary.Digest))
	for _, v := range summary.Violations {
		flat := r.newEvent(schemas.ViolationDetected, scanID)
		flat.AddString("violation_id", v.ID)
		flat.AddString("severity", v.Severity)
		flat.AddString("rule_id", v.RuleID)
		if v.Suppressed {
			flat.AddString("status", schemas.FalsePositive.String())
		}
		if err := r.emit(Place{File: v.File}, flat.Close(), ""); err != nil {
			return err
		}
	}
	status := "completed"
	if r.rejections > r.rejectionsBeforeScan {
		status = "running"
	}
	if status == "running" && summary.Rows == 0 { // Nothing could be read, and any row count would score that 100.
		return nil
	}
	rows := r.constant("total_rows_scanned")
	if rows == "" {
		if !r.showsRows(&summary, hasFindings) {
			return nil
		}
		rows = strconv.Itoa(summary.Rows)
	}
	return r.emitRows(scanID, rows, status)
}

// showsRows reports whether the checks of a report can stand for its rows, and says why not.
func (r *reader) showsRows(summary *reports.Summary, hasFindings bool) bool {
	if !hasFindings {
		r.reject(0, "the list of findings is empty, and nothing shows that anything was checked: if the scan was clean, give --rows")
		return false
	}
	say := r.noteAt
	if len(summary.Violations) == 0 { // There would be no scan at all for a gate to trip on.
		say = r.rejectAt
	}
	for _, l := range summary.OnlyFailures {
		say(Place{File: l.File}, l.Text+", so the report does not say how much was checked: give --rows to get a score")
	}
	if summary.OnlyFailures != nil {
		return false
	}
	for _, l := range summary.RowsFromSARIF {
		r.noteAt(Place{File: l.File}, l.Text+", and all were taken as rows: give --rows if that is not what was checked")
	}
	return true
}

// defaultScanID names the scan of the current file. A scan never forgets a violation, so a later report with the
// same name must not land in the same scan. Nor may two files of one command, though they come to the same.
func (r *reader) defaultScanID(digest string) string {
	id := stem(r.file) + "-" + digest
	if r.defaultIDs[id]++; r.defaultIDs[id] > 1 {
		return fmt.Sprintf("%s-%d", id, r.defaultIDs[id])
	}
	return id
}

func (r *reader) emitRows(scanID, rows, status string) error {
	flat := r.newEvent(schemas.ScanUpdated, scanID)
	flat.AddString("total_rows_scanned", rows)
	flat.AddString("status", status)
	return r.emit(r.at(0), flat.Close(), "")
}

// readEmptyList takes an empty array, or a table with no rows, for a clean scan if the flags name one and its rows.
func (r *reader) readEmptyList() error {
	scanID, rows := r.constant("scan_id"), r.constant("total_rows_scanned")
	switch {
	case r.held > 0 || scanID == "" || rows == "":
		return nil
	case r.eventType == schemas.ViolationDetected: // Like any other list of violations, it completes no scan.
		return r.emitRows(scanID, rows, "running")
	case r.eventType == "":
		return r.addToReport(0, &reports.Document{}, "")
	}
	return nil
}

func (r *reader) newEvent(eventType schemas.Type, scanID string) (flat jsonscan.Object) {
	flat.AddString("type", string(eventType))
	flat.AddString("scan_id", scanID)
	for _, field := range []string{"time", "version"} {
		if text := r.constant(field); text != "" {
			flat.AddString(field, text)
		}
	}
	return flat
}

// stem returns a file's name without its folder and extensions.
func stem(path string) string {
	const longest = 60
	name, _, _ := strings.Cut(strings.TrimLeft(filepath.Base(path), "."), ".")
	return fmt.Sprintf("%.*s", longest, name)
}
