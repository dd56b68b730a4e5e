package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// byteSize is a flag's amount of memory: 512MB, 2GiB.
type byteSize int64

var byteSizeForm = regexp.MustCompile(`^(\d{1,7}) ?([kmg])(i?)b?$`)

func (b *byteSize) UnmarshalText(text []byte) error {
	parts := byteSizeForm.FindStringSubmatch(strings.ToLower(strings.TrimSpace(string(text))))
	if parts == nil {
		return fmt.Errorf("%q is not a size such as 96MB or 2GiB", text)
	}
	n, _ := strconv.ParseInt(parts[1], 10, 64)
	unit := map[string]int64{"": 1000, "i": 1024}[parts[3]]
	for range strings.Index("kmg", parts[2]) + 1 {
		n *= unit
	}
	*b = byteSize(n)
	return nil
}
