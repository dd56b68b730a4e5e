package decimal

import (
	"encoding/json"
	"math/big"
	"testing"
)

func TestSpellings(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", "-0.00e5": "0", "+007.50": "7.5", ".5": "0.5", "5.": "5", "1E3": "1000", "-125e-5": "-0.00125",
		"1e999999999": "1e999999999", "0.10e-99": "1e-100", "1e+0000000000000000002": "100",
	} {
		if d, ok := Parse(text); !ok || d.String() != want {
			t.Errorf("%s reads as %s, %t; want %s", text, d, ok, want)
		}
	}
	for _, text := range []string{"", ".", "-", "e5", "1e", "1e+", "1e1_0", "1 ", "1,5", "1_000", "0x10", "--1", "1.2.3", "inf", "１", "1e9999999999999999"} {
		if d, ok := Parse(text); ok {
			t.Errorf("%q reads as %s", text, d)
		}
	}
}

func FuzzAgreesWithRat(f *testing.F) {
	seeds := []string{"0", "-0", "1", "10", "9.99", "-9.99", "-10", "0.01", "1e-2", "123.456e1", "1e45", "0.0099"}
	for _, a := range seeds {
		for _, b := range seeds {
			f.Add(a, b)
		}
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		x, xOK := Parse(a)
		y, yOK := Parse(b)
		if !xOK || !yOK || !x.Fits(99, 99) || !y.Fits(99, 99) {
			return
		}
		rat := func(text string) *big.Rat {
			r, ok := new(big.Rat).SetString(text)
			if !ok { // Only a zero with a huge exponent gets here.
				return new(big.Rat)
			}
			return r
		}
		if want := rat(a).Cmp(rat(b)); x.Compare(y) != want || (x == y) != (want == 0) {
			t.Errorf("%s against %s gives %d, want %d", a, b, x.Compare(y), want)
		}
		if !json.Valid([]byte(x.String())) || rat(x.String()).Cmp(rat(a)) != 0 {
			t.Errorf("%s prints as %s", a, x)
		}
		scaled := new(big.Rat).Mul(rat(a), big.NewRat(100, 1))
		if want := new(big.Int).Quo(scaled.Num(), scaled.Denom()); x.Units(2).Cmp(want) != 0 {
			t.Errorf("%s is %s hundredths, want %s", a, x.Units(2), want)
		}
		if back := New(x.Units(x.Places()).String(), x.Places()); back != x {
			t.Errorf("%s comes back from its units as %s", a, back)
		}
	})
}
