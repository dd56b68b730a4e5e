package schemas

import (
	"strconv"
	"strings"
)

// maxCount is the largest integer that every JSON parser keeps exact.
const (
	maxCount       = 1<<53 - 1
	maxCountDigits = 16
)

// parseCount reads a whole number from 0 to maxCount in decimal notation: 1000, 1000.0 or 1e3.
// It works on the digits, since a float would round and a big number would expand 1e999999999.
func parseCount(s string) (int64, bool) {
	if n, ok := parseDigits(s); ok {
		return n, n <= maxCount
	}
	s, negative := strings.CutPrefix(s, "-")
	var exponent int64
	if i := strings.IndexAny(s, "eE"); i >= 0 {
		var err error
		if exponent, err = strconv.ParseInt(s[i+1:], 10, 32); err != nil {
			return 0, false
		}
		s = s[:i]
	}
	whole, fraction, _ := strings.Cut(s, ".")
	if whole == "" {
		return 0, false
	}
	digits := strings.TrimLeft(whole+fraction, "0")
	if digits == "" {
		return 0, true
	}
	significant := strings.TrimRight(digits, "0")
	zeros := exponent - int64(len(fraction)) + int64(len(digits)-len(significant))
	n, ok := parseDigits(significant)
	if !ok || negative || zeros < 0 || int64(len(significant))+zeros > maxCountDigits {
		return 0, false
	}
	for range zeros {
		n *= 10
	}
	return n, n <= maxCount
}

func parseDigits(s string) (n int64, ok bool) {
	for i := range len(s) {
		digit := s[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + int64(digit)
	}
	return n, s != "" && len(s) <= maxCountDigits
}
