package files

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// filter is one column of --only, with the values that it keeps.
type filter struct {
	heading, key string
	values       []string
}

func (f *filter) keeps(cell string) bool {
	return slices.ContainsFunc(f.values, func(value string) bool { return sameName(withoutFullStop(value), withoutFullStop(cell)) })
}

// namesVerdicts tells a filter on results from one on, say, accounts.
func (f *filter) namesVerdicts() bool {
	return namesResults(f.key) || verdictOf(f.key, f.values[0]) != noVerdict
}

func (s *settings) settleOnly() error {
	for _, pair := range s.Only {
		heading, value, found := strings.Cut(pair, "=")
		key := nameKey(heading)
		if !found || key == "" {
			return fmt.Errorf("--only: %q is not COLUMN=VALUE, such as Result=FAIL", pair)
		}
		i := slices.IndexFunc(s.only, func(f filter) bool { return f.key == key })
		if i < 0 {
			i, s.only = len(s.only), append(s.only, filter{heading: strings.TrimSpace(heading), key: key})
		}
		s.only[i].values = append(s.only[i].values, strings.TrimSpace(value))
	}
	return nil
}

// filtersOnly reports whether a column named like the field status holds, by --only, something else.
func (s *settings) filtersOnly(heading string) bool {
	return slices.ContainsFunc(s.only, func(f filter) bool {
		_, isStatus := schemas.ParseStatus(f.values[0])
		return f.key == "status" && sameName(heading, f.key) && !isStatus && s.eventType == schemas.ViolationDetected
	})
}

// leavesOut returns the first filter that a record does not pass, and its cell, or nil.
func (s *settings) leavesOut(rec *record) (*filter, string) {
	for i := range s.only {
		if cell, _ := rec.cell(s.only[i].key); !s.only[i].keeps(cell) && (cell != "" || !isUpdate(rec)) {
			return &s.only[i], cell
		}
	}
	return nil, ""
}

// isUpdate reports whether a record is a review or a scan's update, which have no result to filter by.
func isUpdate(rec *record) bool {
	name, _ := rec.cell("type")
	eventType, _ := schemas.ParseType(typeName(name))
	return eventType == schemas.ReviewStatusChanged || eventType == schemas.ScanUpdated
}
