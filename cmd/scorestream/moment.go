package main

import (
	"fmt"
	"strings"
	"time"
)

// moment is a flag's point in time: RFC 3339, or a date with or without a time, in UTC.
type moment time.Time

func (m *moment) UnmarshalText(text []byte) error {
	value := strings.Replace(strings.TrimSpace(string(text)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, value); err == nil {
			*m = moment(t)
			return nil
		}
	}
	return fmt.Errorf("%q is not a time such as 2026-03-02 or 2026-03-02T09:00:00Z", text)
}
