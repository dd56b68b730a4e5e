package schemas

import (
	"fmt"
	"math"
	"strconv"
)

// String returns the score as a decimal with no trailing zeros: 97.88, 70.5, 83.
func (p Points) String() string { return string(p.appendTo(nil)) }

// MarshalJSON writes the score as a decimal number.
func (p Points) MarshalJSON() ([]byte, error) { return p.appendTo(nil), nil }

// UnmarshalJSON reads a number with at most two decimal places.
func (p *Points) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	value, err := strconv.ParseFloat(string(text), 64)
	hundredths := math.Round(value * 100)
	if err != nil || hundredths/100 != value || math.Abs(hundredths) > math.MaxInt32 {
		return fmt.Errorf("%.40q is not a score with at most two decimal places", text)
	}
	*p = Points(hundredths)
	return nil
}

func (p Points) appendTo(dst []byte) []byte {
	n := int64(p)
	if n < 0 {
		dst, n = append(dst, '-'), -n
	}
	dst = strconv.AppendInt(dst, n/100, 10)
	if n%100 != 0 {
		dst = append(dst, '.', byte('0'+n%100/10))
	}
	if n%10 != 0 {
		dst = append(dst, byte('0'+n%10))
	}
	return dst
}
