package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// duration is a flag's length of time: 90d, 1d12h, 30m, or in ISO 8601 as Kafka's tools take it, P1DT12H.
type duration time.Duration

var durationForm = regexp.MustCompile(`^(?:p?(\d{1,5})d)?(?:p?t)?(.*)$`)

func (d *duration) UnmarshalText(text []byte) error {
	lower := strings.ToLower(strings.TrimSpace(string(text)))
	if lower == "" {
		*d = 0
		return nil
	}
	var rest time.Duration
	var err error
	parts := durationForm.FindStringSubmatch(strings.Join(strings.Fields(lower), ""))
	days, _ := strconv.Atoi(parts[1])
	if parts[2] != "" || parts[1] == "" {
		rest, err = time.ParseDuration(parts[2])
	}
	total := time.Duration(days)*24*time.Hour + rest
	if err != nil || rest < 0 || total < 0 {
		return fmt.Errorf("%q is not a length of time such as 90d, 36h or 15m", text)
	}
	*d = duration(total)
	return nil
}
