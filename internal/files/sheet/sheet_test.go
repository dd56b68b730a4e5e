package sheet

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestReaderReadsWhatEncodingCSVWrites(t *testing.T) {
	tables := rapid.SliceOf(rapid.SliceOfN(rapid.StringMatching(`([a",;]([a",;\n\t ]*[a",;])?)?`), 2, 4))
	for seed := range 300 {
		table, separator := tables.Example(seed), []rune(",;\t")[seed%3]
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma = separator
		if err := w.WriteAll(table); err != nil {
			t.Fatal(err)
		}
		r := NewReader(strings.NewReader(text.String()), string(separator))
		for _, want := range table {
			if row, err := r.Read(); err != nil || !slices.Equal(row.Cells, want) {
				t.Fatalf("%q: got %q, %v, want %q", text.String(), row.Cells, err, want)
			}
		}
	}
}

func TestParseNumber(t *testing.T) {
	for cell, want := range map[string]Number{
		"007": {"007", "007"}, "1,234": {"1234", "1.234"}, "1.234": {"1.234", "1234"}, "0,125": {"", "0.125"},
		"1,234.5": {"1234.5", ""}, "1 234,5": {"", "1234.5"}, "−3": {"-3", "-3"}, "3-": {"-3", "-3"}, "1,5E+03": {"", "1.5E+03"},
		"1.2.3": {}, "12 34": {}, "1,23,4": {}, "-": {}, "2026-03-02": {}, "10.100.100.100": {},
	} {
		if got := ParseNumber(cell); got != want {
			t.Errorf("%s: got %q, want %q", cell, got, want)
		}
	}
}

func TestParseDate(t *testing.T) {
	for cell, want := range map[string]Date{
		"01/02/03":                 {DayFirst: "2003-02-01", MonthFirst: "2003-01-02", YearFirst: "2001-02-03"},
		"1/2/99 12:00\u202fp.m.":   {DayFirst: "1999-02-01 12:00:00", MonthFirst: "1999-01-02 12:00:00"},
		"13. 2. 2026.":             {DayFirst: "2026-02-13", Dotted: true},
		"2026年3月2日":                sameInAll("2026-03-02"),
		"2nd Sept 2026 9:30 GMT+2": sameInAll("2026-09-02 09:30:00+02:00"),
		"March 2, 2026 at 9:30 AM": sameInAll("2026-03-02 09:30:00"),
		"2026-Mar-02":              sameInAll("2026-03-02"),

		"30/02/2026": {}, "March 2026": {}, "Mar-26": {}, "1.2.10": {}, "10 items 20": {}, "1/2/2026 25:00": {}, "1/2/2026 13:00 PM": {},
	} {
		if got := ParseDate(cell); got != want {
			t.Errorf("%s: got %+v, want %+v", cell, got, want)
		}
	}
}
