package offsets

import (
	"math/bits"
	"math/rand/v2"
	"testing"
)

func TestSetAgreesWithABitmap(t *testing.T) {
	p, random := Partition{Topic: "t"}, rand.New(rand.NewPCG(1, 2))
	setOf := func(bitmap uint16) Set {
		s := Set{}
		for i := range int64(16) {
			if bitmap>>i&1 == 1 {
				s.Append(p, Range{i, i + 1})
			}
		}
		return s
	}
	expect := func(what string, s Set, want uint16) {
		t.Helper()
		var got uint16
		for i := range int64(16) {
			if s.Has(p, i) {
				got |= 1 << i
			}
		}
		if got != want || s.Len() != int64(bits.OnesCount16(want)) || len(s[p]) != bits.OnesCount16(want&^(want<<1)) {
			t.Fatalf("%s is %v, and should be %016b", what, s[p], want)
		}
	}
	for range 2000 {
		a, b := uint16(random.Uint32()), uint16(random.Uint32()|random.Uint32())
		expect("the union", setOf(a).Union(setOf(b)), a|b)
		expect("the difference", setOf(a).Minus(setOf(b)), a&^b)
		expect("the other difference", setOf(b).Minus(setOf(a)), b&^a)
		first := a
		for bits.OnesCount16(first) > 3 {
			first &^= 1 << (bits.Len16(first) - 1)
		}
		expect("the first three", setOf(a).First(3), first)
	}
}
