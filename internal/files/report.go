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
func (r *reader) addToReport(c chunk, format reports.Format, remark string) error {
	for _, a := range r.constants {
		if a.field != "scan_id" && a.field != "total_rows_scanned" && a.field != "time" && a.field != "version" {
			return r.stop(0, "--set %s: a scanner report takes only scan_id, total_rows_scanned, time and version", a.field)
		}
	}
	if r.mapped != nil {
		return r.stop(0, "--map does not apply to a scanner report, whose fields are standard")
	}
	if r.report == nil {
		r.report = &reports.Report{}
		r.rejectionsBeforeReport = r.rejectionsBeforeFile
	}
	r.held++
	for _, fault := range format(r.report, c.text) {
		r.reject(c.line, fault.Error()+remark)
	}
	return nil
}

// flushReport emits a detection for each failed check, and then completes the scan.
func (r *reader) flushReport() error {
	if r.report == nil {
		return nil
	}
	summary, status := r.report.Summarize(), "completed"
	if r.rejections > r.rejectionsBeforeReport {
		status = "running"
	}
	r.report = nil
	for _, remark := range summary.Remarks {
		r.note(0, "%s", remark)
	}
	// A scan never forgets a violation, so a later report with the same name must not land in the same scan.
	scanID := cmp.Or(r.constant("scan_id"), stem(r.file)+"-"+summary.Digest)
	for _, v := range summary.Violations {
		flat := r.reportEvent(schemas.ViolationDetected, scanID)
		flat.AddString("violation_id", v.ID)
		flat.AddString("severity", v.Severity)
		flat.AddString("rule_id", v.RuleID)
		if v.Suppressed {
			flat.AddString("status", schemas.FalsePositive.String())
		}
		if err := r.emit(0, flat.Close(), ""); err != nil {
			return err
		}
	}
	rows := r.constant("total_rows_scanned")
	switch {
	case status == "running" && summary.Rows == 0: // Nothing could be read, which is not a clean result.
		return nil
	case rows == "" && !summary.HasRows:
		r.note(0, "the report lists no passed check, so it does not say how much was checked: give --rows to get a score")
		return nil
	}
	flat := r.reportEvent(schemas.ScanUpdated, scanID)
	flat.AddString("total_rows_scanned", cmp.Or(rows, strconv.Itoa(summary.Rows)))
	flat.AddString("status", status)
	return r.emit(0, flat.Close(), "")
}

func (r *reader) reportEvent(eventType schemas.Type, scanID string) (flat jsonscan.Object) {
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
