package connect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// scored are the columns on which a score can depend. A table has others, of any type, and they reject no row.
var scored = []string{
	"scan_id", "violation_id", "change_id", "rule_id", "target_id", "severity", "status", "until",
	"total_rows_scanned", "total_violations", "partial", "fields", "survey", "version", "time",
}

// unavailable is what Debezium writes for a large value of PostgreSQL that an update left as it was.
const unavailable = `"__debezium_unavailable_value"`

// Unreadable returns the error for a value that has no form in JSON, given the names that lead to it.
// It returns nil if no score can depend on that value, which then counts as null.
func Unreadable(path []string, why error) error {
	if len(path) == 0 {
		return fmt.Errorf("value: %w", why)
	}
	for len(path) > 1 && (path[0] == "after" || path[0] == "data") {
		path = path[1:]
	}
	switch {
	case !slices.Contains(scored, path[0]):
		return nil
	case len(path) == 1:
		return fmt.Errorf("%s: %w", path[0], why)
	}
	return fmt.Errorf("%s: %.64q %w", path[0], strings.Join(path[1:], "."), why)
}

// asColumns writes a row as an event's data. A table can hold an object only as a text of JSON.
func (list members) asColumns() (string, error) {
	var row jsonscan.Object
	for _, m := range list {
		switch {
		case m.Raw == unavailable && slices.Contains(scored, m.name):
			return "", fmt.Errorf("%s: is Debezium's placeholder for a value that it did not get: set REPLICA IDENTITY FULL on the table", m.name)
		case m.Raw == unavailable:
		case m.IsString() && (m.name == "fields" || m.name == "survey"):
			row.Add(m.name, embedded(m.Value))
		default:
			row.Add(m.name, m.Raw)
		}
	}
	return string(row.Close()), nil
}

// embedded returns the JSON that a string holds, or else the string as it was.
func embedded(v jsonscan.Value) string {
	if text, ok := v.Text(); ok && jsonscan.Validate(text) == nil {
		return jsonscan.Compact(text)
	}
	return v.Raw
}
