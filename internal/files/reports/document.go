package reports

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// Document is what one JSON value of a report holds: a SARIF log, a list of findings or one finding.
type Document struct {
	// Faults are the parts that could not be read, and any signs that the scanner failed.
	Faults []error
	// Unproven is set for an empty list of findings, which a scanner that never ran may write too.
	Unproven bool

	checks  []check
	remarks map[string]int
	// isPage is set for a list of findings, and hasNextPage if it says that more follow.
	isPage, hasNextPage bool
}

const maxFaults = 100

func (d *Document) faultf(format string, args ...any) {
	switch {
	case len(d.Faults) < maxFaults:
		d.Faults = append(d.Faults, fmt.Errorf(format, args...))
	case len(d.Faults) == maxFaults:
		d.Faults = append(d.Faults, fmt.Errorf("the report has more faults than these %d", maxFaults))
	}
}

// remarkf counts something that a person should know of.
func (d *Document) remarkf(format string, args ...any) {
	if d.remarks == nil {
		d.remarks = map[string]int{}
	}
	d.remarks[fmt.Sprintf(format, args...)]++
}

func isEventKey(key string) bool {
	return key == "specversion" || key == "scan_id" || key == "change_id"
}

// findingReader returns what reads a valid JSON value, or nil if it is no finding.
func findingReader(value string) (read func(*Document, []byte) error) {
	for key := range jsonscan.Members(value) {
		switch {
		case isEventKey(key):
			return nil
		case key == "ProductArn":
			read = (*Document).addASFF
		case key == "class_uid":
			read = (*Document).addOCSF
		}
	}
	return read
}

// Parse reads a valid JSON value. It returns nil if that is no report and no finding.
func Parse(value string) *Document {
	if read := findingReader(value); read != nil {
		d := &Document{}
		if err := read(d, []byte(value)); err != nil {
			d.faultf("%w", err)
		}
		return d
	}
	for key := range jsonscan.Members(value) {
		if key == "runs" || key == "Findings" || key == "findings" {
			return Stream(strings.NewReader(value))
		}
	}
	return nil
}

// Stream reads a SARIF log or a list of findings of any size, and returns nil for any other text.
// What it keeps grows with the number of findings, and not with their text.
func Stream(in io.Reader) *Document {
	var log sarifLog
	var page Document
	var version any
	var hasRuns bool
	s := newStream(in, func(err error) { log.faultf("SARIF %w", err) })
	for key := range s.members("value") {
		switch key {
		case "version":
			s.value(key, &version)
		case "runs":
			s.isReport = true
			faults := len(log.Faults)
			hasRuns = s.each(key, func(n int) { log.readRun(s, n) }) || len(log.Faults) == faults
		case "Findings", "findings":
			s.isReport = true
			page.isPage = s.each(key, func(n int) { page.readFinding(s, n) }) || page.isPage
		case "NextToken", "nextToken":
			page.hasNextPage = saysAnything(s)
		case "errors", "Errors", "error", "Error":
			if saysAnything(s) {
				page.faultf("%s: is not empty, so the scanner failed and findings may be missing", key)
			}
		default:
			if isEventKey(key) {
				return nil
			}
		}
	}
	name, hasVersion := version.(string)
	switch err := s.end(); {
	case err != nil && (log.runs > 0 || page.isPage):
		return &Document{Faults: []error{fmt.Errorf("the report cannot be read past byte %d: %w", s.decoder.InputOffset(), err)}}
	case err != nil:
	case hasRuns && hasVersion:
		return log.finish(name)
	case page.isPage:
		page.Unproven = len(page.checks)+len(page.Faults) == 0
		return &page
	}
	return nil
}

func saysAnything(s *stream) bool {
	var raw json.RawMessage
	s.value("", &raw)
	return !slices.Contains([]string{"", "null", "false", "0", `""`, "[]", "{}"}, jsonscan.Compact(string(raw)))
}

// readFinding reads one of the list that Security Hub's API and some scanners put their findings in.
func (d *Document) readFinding(s *stream, n int) {
	var finding json.RawMessage
	s.value("finding", &finding)
	read := findingReader(string(finding))
	if read == nil && len(d.checks) == 0 && len(d.Faults) > 0 {
		return // A scanner's own format is named once.
	}
	if read == nil {
		d.faultf("finding %d: is neither in AWS Security Finding Format nor in OCSF: have the scanner write one of those, or SARIF", n)
	} else if err := read(d, finding); err != nil {
		d.faultf("finding %d: %w", n, err)
	}
}
