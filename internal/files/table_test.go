package files

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

// expect checks one value of each event, or else the error, and any note.
func expect(t *testing.T, got result, show func(schemas.Event) any, want, note string) {
	t.Helper()
	var values []string
	for _, e := range got.events {
		values = append(values, fmt.Sprint(show(e)))
	}
	ok := strings.Join(values, " ") == want && got.err+got.rejected == ""
	if flag := strings.HasPrefix(want, "--"); flag {
		ok = got.events == nil && strings.Contains(got.err, want)
	}
	if !ok || !strings.Contains(got.notes, note) || (note == "" && strings.Contains(got.notes, "read ")) {
		t.Errorf("got %q %s%s%s, want %s %s", values, got.err, got.rejected, got.notes, want, note)
	}
}

func TestCounts(t *testing.T) {
	for _, c := range []struct{ separator, cells, other, decimal, want, note string }{
		{",", `"2,000"`, "", "", "2000", `read "2,000" as 2000`},
		{";", "2,000", "", "", "2000", `read "2,000" as 2000`},
		{";", "2.000", "", "", "2000", `read "2.000" as 2000`},
		{",", "2 000|2\u00a0000|2\u202f000|2'000|2000.0|2E+03|２０００", "", "", "2000 2000 2000 2000 2000 2000 2000", ""},
		{",", `"2,000"|"1,250,000"|"12,50,000"`, "", "", "2000 1250000 1250000", ""},
		{";", "2000,0|2.000|1.250.000,00", "", "", "2000 2000 1250000", ""},
		{"\t", "2.000", "12,5", "", "2000", ""},
		{",", "2.000|7.0", "", "", "2 7", ""},
		{",", "2.000", "", "", "--decimal", ""},
		{",", "2.000", "192.168.100.200", "", "--decimal", ""},
		{";", "2,000", "12,5", "", "--decimal", ""},
		{";", "2.000", "12.5", "", "--decimal", ""},
		{";", "2.000|3,000", "", "", "--decimal", ""},
		{",", "2.000", "", "comma", "2000", ""},
		{";", "2.000", "", "point", "2", ""},
	} {
		text := strings.Join([]string{"scan_id", "total_rows_scanned", "cost\n"}, c.separator)
		for cell := range strings.SplitSeq(c.cells, "|") {
			text += strings.Join([]string{"s", cell, c.other + "\n"}, c.separator)
		}
		t.Run(c.cells, func(t *testing.T) {
			got := read(t, Options{Type: "scan-updated", Decimal: c.decimal}, text)
			expect(t, got, func(e schemas.Event) any { return e.Rows }, c.want, c.note)
		})
	}
}

func TestTimes(t *testing.T) {
	for _, c := range []struct{ cells, order, want, note string }{
		{"2026-03-02|2026-03-02 9:30|2026/3/2 09:30|2026-03-02T10:30:00+0100", "", "03-02T00:00 03-02T09:30 03-02T09:30 03-02T09:30", ""},
		{"2-Mar-26|March 2, 2026 9:30 PM|02/Mar/26 12:05 AM|Mon, 2 Mar 2026 09:30:00 GMT", "", "03-02T00:00 03-02T21:30 03-02T00:05 03-02T09:30", ""},
		{"1772443800|1772443800000", "", "03-02T09:30 03-02T09:30", ""},
		{"46083,3958333333", "", "03-02T09:30", "days from 1900"},
		{"02/03/2026|" + strings.Repeat("|", 70000) + "13/03/2026", "", "03-02T00:00 03-13T00:00", ""},
		{"2/3/26 1:00 PM|3/13/26", "", "02-03T13:00 03-13T00:00", ""},
		{"13/03/26", "", "03-13T00:00", "--date-order ymd"},
		{"03/03/2026", "", "03-03T00:00", ""},
		{"02.03.2026", "", "03-02T00:00", "day.month.year"},
		{"2026-01-01|02/03/2026", "", "--date-order", ""},
		{"02/03/2026|13/03/2026|03/13/2026", "", "--date-order", ""},
		{"02/03/2026", "dmy", "03-02T00:00", ""},
		{"02/03/2026|2026-04-01", "mdy", "02-03T00:00 04-01T00:00", ""},
		{"26/03/02", "ymd", "03-02T00:00", ""},
	} {
		text := "scan_id;total_rows_scanned;time\n"
		for cell := range strings.SplitSeq(c.cells, "|") {
			if text += "\n"; cell != "" {
				text += "s;1;" + cell
			}
		}
		t.Run(c.want, func(t *testing.T) {
			got := read(t, Options{Type: "scan-updated", DateOrder: c.order}, text)
			expect(t, got, func(e schemas.Event) any {
				return strings.TrimPrefix(time.UnixMicro(e.Time).UTC().Format("2006-01-02T15:04"), "2026-")
			}, c.want, c.note)
		})
	}
}

func TestChanges(t *testing.T) {
	for _, c := range []struct{ text, set, want, note string }{
		{"Change ID,Status,Impact,Survey.Tested?\n7,Open,High,No\n7,,,Yes\n7,,Low,", "",
			`{"status":"Open","Impact":"High"}+{"Tested?":"No"} +{"Tested?":"Yes"} {"Impact":"Low"}+`, ""},
		{"change_id,a,survey.q\n7,x,\n7,,y", "team=db", `{"a":"x","team":"db"}+ +{"q":"y"}`, ""},
		{"change_id,Label,Label,fields.type\n7,a,b,major", "", `{"Label":["a","b"],"type":"major"}+`, ""},
		{"change_id,fields\n7,\"{\"\"n\"\": 1}\"", "", `{"n":1}+`, ""},
		{"change_id,a,b,c,d,e\n7,007,1.2.10,10.100.100.100,1.234,\"two\nlines\"", "",
			`{"a":"007","b":"1.2.10","c":"10.100.100.100","d":"1.234","e":"two\u000alines"}+`, ""},
		{"change_id;cost;users;loss\n7;12,5;2.000;(1 000)", "", `{"cost":"12.5","users":"2000","loss":"-1000"}+`, ""},
		{"change_id;teams\n7;1,2\n7;a,b\n7;c", "", `{"teams":"1,2"}+ {"teams":"a,b"}+ {"teams":"c"}+`, ""},
		{"change_id,users\n7,\"2,000\"", "", `{"users":"2000"}+`, `read "2,000" as 2000`},
		{"change_id;users\n7;2,000", "", "--decimal", ""},
		{"change_id,start,end\n7,02/03/2026,14/03/2026 18:00", "", `{"start":"2026-03-02","end":"2026-03-14 18:00:00"}+`, ""},
		{"change_id,start\n7,02/03/2026", "", "--date-order", ""},
		{"change_id,Start Date,users\n7,46083,46083", "", `{"Start Date":"2026-03-02","users":"46083"}+`, "days from 1900"},
	} {
		t.Run(c.text, func(t *testing.T) {
			got := read(t, Options{Type: "change-request-updated", Set: strings.Fields(c.set)}, c.text)
			expect(t, got, func(e schemas.Event) any { return e.Fields + "+" + e.Survey }, c.want, c.note)
		})
	}
}

func TestABadRowCostsOnlyItself(t *testing.T) {
	options := Options{Type: "violation-detected", DateOrder: "dmy"}
	for row, reason := range map[string]string{
		`s,"open,high`:                     "never closed",
		"s,x,high,2,000,,":                 "needs quotes",
		"s,x,high,1,,,more":                "needs quotes",
		"s,1.23457E+11,high":               "rounded by a spreadsheet",
		"s,x,#N/A":                         "spreadsheet's error",
		"s,x,high,1.5":                     "total_rows_scanned: ",
		"s,x,high,1,03/13/2026":            "no date in the order dmy",
		"s,x,high,1,3/1/2026 9:00 CET":     "not a date and time",
		"s,\xe9,high":                      "not valid UTF-8",
		"Exported by the night job":        "violation_id: is missing",
		"s,x,":                             "severity: is missing",
		"s," + strings.Repeat("xx", 2<<20): "1 MiB",
	} {
		got := read(t, options, "scan_id,violation_id,severity,total_rows_scanned,time,note\né,a,low,,,\"two\nlines\"\n"+row+"\né,b,low,,,5\" disk\né,c,low,,,\"x\" y")
		if got.ids() != "a b c" || got.lines() != "4" || !strings.Contains(got.rejected, reason) {
			t.Errorf("%.40s: got %q, %s %s", row, got.ids(), got.err, got.rejected)
		}
	}
}

func TestIgnoredColumnsAreNamed(t *testing.T) {
	got := read(t, violations, "scan_id,violation_id,severity,Review Status\ns,v,high,False Positive")
	if !strings.Contains(got.notes, `ignored the columns "Review Status"`) {
		t.Errorf("got %+v", got)
	}
}
