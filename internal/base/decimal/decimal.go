// Package decimal reads, compares and prints decimal numbers exactly. A number is kept as
// its digits and an exponent, so that 1e999999999 costs no more than 1.
package decimal

import (
	"cmp"
	"math/big"
	"strconv"
	"strings"
)

// Decimal is an exact number. Equal numbers are equal values, and the zero value is 0.
type Decimal struct {
	digits   string // With no leading or trailing zeros, so empty for 0.
	exponent int64  // The number is digits × 10^exponent.
	negative bool
}

const (
	maxExponentDigits = 15
	maxPadding        = 40 // The most zeros that String writes before it turns to an exponent.
)

// Parse reads an optional sign, digits with an optional point, and an optional exponent.
func Parse(text string) (Decimal, bool) {
	text, negative := cutSign(text)
	whole, text := cutDigits(text)
	var fraction string
	if rest, ok := strings.CutPrefix(text, "."); ok {
		fraction, text = cutDigits(rest)
	}
	if whole == "" && fraction == "" {
		return Decimal{}, false
	}
	exponent, ok := parseExponent(text)
	if !ok {
		return Decimal{}, false
	}
	all := strings.TrimLeft(whole+fraction, "0")
	digits := strings.TrimRight(all, "0")
	if digits == "" {
		return Decimal{}, true
	}
	return Decimal{digits, exponent + int64(len(all)-len(digits)-len(fraction)), negative}, true
}

func parseExponent(text string) (int64, bool) {
	if text == "" {
		return 0, true
	}
	if text[0] != 'e' && text[0] != 'E' {
		return 0, false
	}
	unsigned, _ := cutSign(text[1:])
	if len(strings.TrimLeft(unsigned, "0")) > maxExponentDigits {
		return 0, false
	}
	exponent, err := strconv.ParseInt(text[1:], 10, 64)
	return exponent, err == nil
}

func cutSign(text string) (rest string, negative bool) {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		return text[1:], text[0] == '-'
	}
	return text, false
}

func cutDigits(text string) (digits, rest string) {
	i := 0
	for i < len(text) && '0' <= text[i] && text[i] <= '9' {
		i++
	}
	return text[:i], text[i:]
}

// New returns units × 10^-places, where units is a whole number in decimal digits.
func New(units string, places int) Decimal {
	d, _ := Parse(units)
	if d.digits != "" {
		d.exponent -= int64(places)
	}
	return d
}

// Sign returns -1, 0 or 1.
func (d Decimal) Sign() int {
	switch {
	case d.digits == "":
		return 0
	case d.negative:
		return -1
	}
	return 1
}

// Compare returns -1, 0 or 1 as d is below, equal to or above e.
func (d Decimal) Compare(e Decimal) int {
	if d.Sign() != e.Sign() {
		return cmp.Compare(d.Sign(), e.Sign())
	}
	return d.Sign() * cmp.Or(cmp.Compare(d.point(), e.point()), strings.Compare(d.digits, e.digits))
}

// point is where the decimal point stands, counted from the first digit.
func (d Decimal) point() int64 { return int64(len(d.digits)) + d.exponent }

// Fits reports whether d can be written with so many digits before and after the point.
func (d Decimal) Fits(whole, places int) bool {
	return d.point() <= int64(whole) && -d.exponent <= int64(places)
}

// Places returns the number of digits after the point, for a number that Fits has bounded.
func (d Decimal) Places() int { return int(max(0, -d.exponent)) }

// Units returns d × 10^places without its fraction, for a number that Fits has bounded.
func (d Decimal) Units(places int) *big.Int {
	units := new(big.Int)
	keep := int(d.point()) + places
	if d.digits == "" || keep <= 0 {
		return units
	}
	units.SetString((d.digits + zeros(int64(keep-len(d.digits))))[:keep], 10)
	if d.negative {
		units.Neg(units)
	}
	return units
}

// String returns the number as JSON spells it, the same for all equal numbers.
func (d Decimal) String() string {
	sign := ""
	if d.negative {
		sign = "-"
	}
	switch point := d.point(); {
	case d.digits == "":
		return "0"
	case d.exponent > maxPadding || point < -maxPadding:
		return sign + d.digits + "e" + strconv.FormatInt(d.exponent, 10)
	case d.exponent >= 0:
		return sign + d.digits + zeros(d.exponent)
	case point > 0:
		return sign + d.digits[:point] + "." + d.digits[point:]
	default:
		return sign + "0." + zeros(-point) + d.digits
	}
}

func zeros(n int64) string { return strings.Repeat("0", int(max(0, n))) }
