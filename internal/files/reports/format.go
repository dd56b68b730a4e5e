package reports

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/names"
)

// Format adds a JSON object to a report, and returns what it could not read.
type Format func(r *Report, object []byte) []error

// Recognize returns the format of a valid JSON value, or nil if it is no report and no finding.
func Recognize(value string) Format {
	var format Format
	var hasRuns, hasVersion bool
	for key, v := range jsonscan.Members(value) {
		switch key {
		case "specversion", "scan_id", "change_id":
			return nil
		case "runs":
			hasRuns = v.Raw[0] == '[' || v.Absent()
		case "version":
			hasVersion = v.IsString()
		case "ProductArn":
			format = (*Report).addASFF
		case "class_uid":
			format = (*Report).addOCSF
		case "Findings", "findings":
			if v.Raw[0] == '[' && format == nil {
				format = (*Report).addFindings
			}
		}
	}
	if hasRuns && hasVersion {
		return (*Report).addSARIF
	}
	return format
}

// addFindings reads the list that Security Hub's API and some scanners put their findings in.
func (r *Report) addFindings(object []byte) (faults []error) {
	var page struct {
		Findings []json.RawMessage
	}
	if err := decode(object, &page); err != nil {
		return faultf("findings: %w", err)
	}
	for i, finding := range page.Findings {
		format := Recognize(string(finding))
		if format == nil {
			return append(faults, faultf("finding %d: is neither in AWS Security Finding Format nor in OCSF: have the scanner write one of those, or SARIF", i+1)...)
		}
		for _, fault := range format(r, finding) {
			faults = append(faults, fmt.Errorf("finding %d: %w", i+1, fault))
		}
	}
	return faults
}

func faultf(format string, args ...any) []error { return []error{fmt.Errorf(format, args...)} }

// decode words a mismatch in the report's terms, where encoding/json would name Go types.
func decode(object []byte, into any) error {
	err := json.Unmarshal(object, into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s: may not be %.40q", mismatch.Field, mismatch.Value)
	}
	return err
}

// loose is a string or a number, since scanners write either for ids, times and ranks.
type loose string

func (l *loose) UnmarshalJSON(raw []byte) error {
	switch raw[0] {
	case '"':
		return json.Unmarshal(raw, (*string)(l))
	case 'n':
	default:
		text := jsonscan.Compact(string(raw))
		if whole, fraction, ok := strings.Cut(text, "."); ok && strings.Trim(fraction, "0") == "" {
			text = whole
		}
		*l = loose(text)
	}
	return nil
}

// outcomeOf reads the words that findings use for a check's result.
func outcomeOf(verdict string) outcome {
	switch strings.ReplaceAll(names.Normalize(verdict), "_", "") {
	case "pass", "passed":
		return passed
	case "fail", "failed":
		return failed
	case "warning", "notavailable", "notapplicable", "review", "open", "informational", "unknown", "other",
		"manual", "skipped", "muted", "info", "infoed", "warninged": // Prowler 3 adds ED to each of its words.
		return undecided
	}
	return unreadable
}
