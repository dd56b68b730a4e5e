package tickets

import (
	"fmt"
	"slices"

	"github.com/scorestream/scorestream/internal/base/names"
)

// Summary is what a list shows of a change besides its score. Each text is empty if the change lacks it.
type Summary struct {
	Title        string `json:"title,omitempty"`
	PlannedStart string `json:"planned_start_date,omitempty"`
	Status       string `json:"status,omitempty"`
	// Closed is set if the status is Closed, Canceled or Cancelled.
	Closed bool `json:"closed"`
}

// Summarize reads a change's stored fields, whether or not they came from a known system.
func Summarize(fields string) Summary {
	r := parseRecord(fields)
	text := func(name string) string { return fmt.Sprintf("%.256s", r.find([]string{name}).text()) }
	s := Summary{Title: text("title"), PlannedStart: text("planned_start_date"), Status: text("status")}
	s.Closed = slices.Contains([]string{"closed", "canceled", "cancelled"}, names.Normalize(s.Status))
	return s
}

// KeyOf returns what the system's API knows a change by, from its stored fields, or "" if they lack it.
func (s *System) KeyOf(fields string) string { return parseRecord(fields).find([]string{s.Key}).text() }
