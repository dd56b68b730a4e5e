package names

import (
	"testing"
	"unicode"
)

func TestNormalize(t *testing.T) {
	for in, want := range map[string]string{
		"": "", "  ": "", "high": "high", " HIGH\t": "high", "False Positive": "false_positive",
		"false - _positive": "false_positive", "a__b": "a_b", "a\u00a0b": "a_b", "Größe": "größe",
		"a.B c": "a.b_c", "-1": "_1",
	} {
		if got := Normalize(in); got != want {
			t.Errorf("Normalize(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestNormalizeIsIdempotent(t *testing.T) {
	for r := range rune(unicode.MaxRune / 8) {
		if once := Normalize("a" + string(r)); Normalize(once) != once {
			t.Fatalf("%U changes again", r)
		}
	}
}

func TestCommonNamesDoNotAllocate(t *testing.T) {
	for _, name := range []string{"CRITICAL", "High", "False Positive", "planned_start_date", "größe"} {
		if n := testing.AllocsPerRun(10, func() { Normalize(name) }); n != 0 {
			t.Errorf("%q allocates %v times", name, n)
		}
	}
}
