package reports

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/names"
)

func decode(object []byte, into any) error { return inReportTerms(json.Unmarshal(object, into)) }

// inReportTerms words a mismatch, for which encoding/json would name Go types.
func inReportTerms(err error) error {
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case !ok:
		return err
	case mismatch.Field == "":
		return fmt.Errorf("may not be %.40q", mismatch.Value)
	}
	return fmt.Errorf("%s: may not be %.40q", mismatch.Field, mismatch.Value)
}

// updatedAt reads the time of a finding's version in milliseconds. One with no time is older than any other.
func (d *Document) updatedAt(text loose) int64 {
	if n, err := strconv.ParseFloat(string(text), 64); err == nil || text == "" {
		return int64(n)
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(string(text), " ", "T", 1)); err == nil {
			return t.UnixMilli()
		}
	}
	d.remarkf("findings whose time is unreadable, and which any other version of them outranks")
	return 0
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

// int returns 0 for what is no whole number.
func (l loose) int() int {
	n, _ := strconv.Atoi(string(l))
	return n
}

// The words for an undecided check. Each format has its own, since one's may be another's failure: a finding
// that is "open" has not been fixed, and a SARIF result of the kind "warning" has its level in the wrong place.
var (
	undecidedKinds    = []string{"review", "open", "informational", "notapplicable"}
	undecidedStatuses = []string{
		"warning", "notavailable", "notapplicable", "informational", "unknown", "other",
		"manual", "skipped", "muted", "info", "infoed", "warninged", // Prowler 3 adds ED to each of its words.
	}
	// undecidedCodes are those of Prowler's status_code.
	undecidedCodes = []string{"manual", "muted"}
)

// outcomeOf reads a report's word for a check's result.
func outcomeOf(verdict string, undecidedWords []string) outcome {
	switch word := strings.ReplaceAll(names.Normalize(verdict), "_", ""); {
	case word == "pass", word == "passed":
		return passed
	case word == "fail", word == "failed":
		return failed
	case slices.Contains(undecidedWords, word):
		return undecided
	}
	return unreadable
}
