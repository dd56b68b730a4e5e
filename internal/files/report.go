package files

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/reports"
	"github.com/scorestream/scorestream/schemas"
)

// addToReport gathers a report, or one finding of it. Its events wait until all of it is known.
func (r *reader) addToReport(line int, d *reports.Document, remark string) error {
	for _, a := range r.constants {
		if !slices.Contains([]string{"scan_id", "target_id", "total_rows_scanned", "partial", "time", "version"}, a.field) {
			return r.stop(0, "--set %s: a scanner report takes only scan_id, target_id, total_rows_scanned, partial, time and version", a.field)
		}
	}
	if r.mapped != nil || r.only != nil {
		return r.stop(0, "--map and --only do not apply to a scanner report, whose fields are standard")
	}
	if r.report == nil {
		r.report = &reports.Report{Triage: r.constant("target_id") != ""}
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
	scan, err := r.nextRun(summary.Digest)
	if err != nil {
		return err
	}
	for _, v := range summary.Violations {
		flat := r.newEvent(schemas.ViolationDetected, scan)
		flat.AddString("violation_id", v.ID)
		flat.AddString("severity", v.Severity)
		flat.AddString("rule_id", v.RuleID)
		addText(&flat, "title", v.Title)
		addText(&flat, "location", v.Location)
		if v.Status != schemas.Pending {
			flat.AddString("status", v.Status.String())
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
	flat := r.newUpdate(scan, rows, status)
	if r.constant("target_id") != "" && status == "completed" {
		flat.Add("total_violations", strconv.Itoa(len(summary.Violations)))
		flat.Add("partial", cmp.Or(r.constant("partial"), "false"))
	}
	return r.emit(r.at(0), flat.Close(), "")
}

// showsRows reports whether the checks of a report can stand for its rows, and says why not.
func (r *reader) showsRows(summary *reports.Summary, hasFindings bool) bool {
	if !hasFindings {
		r.reject(0, "the list of findings is empty, and nothing shows that anything was checked: if the scan was clean, give --rows")
		return false
	}
	say, gain := r.noteAt, "to get a score"
	if r.constant("target_id") != "" {
		gain = "to get a score, and to resolve the target's findings that are gone"
		// Zero rows would resolve nothing, and could score a target 100 with all its findings open.
		if summary.Rows == 0 {
			r.reject(0, "the report has no results, and does not say how much was checked: give --rows "+gain)
			return false
		}
	}
	if len(summary.Violations) == 0 { // There would be no scan at all for a gate to trip on.
		say = r.rejectAt
	}
	for _, l := range summary.OnlyFailures {
		say(Place{File: l.File}, l.Text+", so the report does not say how much was checked: give --rows "+gain)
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
	flat := r.newUpdate(run{scanID, r.constant("time")}, rows, status)
	return r.emit(r.at(0), flat.Close(), "")
}

func (r *reader) newUpdate(of run, rows, status string) jsonscan.Object {
	flat := r.newEvent(schemas.ScanUpdated, of)
	flat.AddString("total_rows_scanned", rows)
	flat.AddString("status", status)
	return flat
}

// readEmptyList takes an empty array, or a table with no rows, for a clean scan if the flags name one and its rows.
func (r *reader) readEmptyList() error {
	scanID, rows := r.constant("scan_id"), r.constant("total_rows_scanned")
	switch {
	case r.held > 0 || scanID+r.constant("target_id") == "" || rows == "":
		return nil
	case r.eventType == schemas.ViolationDetected && scanID != "": // Like any other list of violations, it completes no scan.
		return r.emitRows(scanID, rows, "running")
	case r.eventType == "":
		return r.addToReport(0, &reports.Document{}, "")
	}
	return nil
}

// stem returns a file's name without its folder and extensions.
func stem(path string) string {
	const longest = 60
	name, _, _ := strings.Cut(strings.TrimLeft(filepath.Base(path), "."), ".")
	return fmt.Sprintf("%.*s", longest, name)
}
