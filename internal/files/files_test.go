package files

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

var started = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)

// result is all that reading gave, with the file's name left out.
type result struct {
	events          []schemas.Event
	rejected, notes string
	err             string
}

func readPaths(t testing.TB, options Options, paths ...string) (got result) {
	t.Helper()
	options.Recorded = started
	var progress int64
	err := Read(t.Context(), paths, options, Sink{
		Event: func(item Item) error {
			var again schemas.Event
			envelope, err := item.CloudEvent()
			if err != nil {
				return err
			}
			if err := schemas.Decode(&schemas.Record{Value: envelope, Recorded: started.Add(time.Hour)}, &again); err != nil || again != item.Event {
				t.Errorf("%+v would be sent as %s: %v", item.Event, envelope, err)
			}
			got.events = append(got.events, item.Event)
			return nil
		},
		Reject:   func(at Place, reason string) { got.rejected += fmt.Sprintf("%d: %s\n", at.Line, reason) },
		Note:     func(_ Place, text string) { got.notes += text + "\n" },
		Progress: func(n int64) { progress += n },
	})
	if err != nil {
		got.err = strings.TrimPrefix(err.Error(), displayName(paths[0]))
	} else if size := Size(paths); size != 0 && progress != size {
		t.Errorf("progress ended at %d of %d bytes", progress, size)
	}
	return got
}

func write(t *testing.T, content string) string {
	t.Helper()
	return must.Write(t, t.TempDir(), "stdin", content)
}

// read reads content as a file and from a pipe that drips, which must agree.
func read(t *testing.T, options Options, content string) result {
	t.Helper()
	got := readPaths(t, options, write(t, content))
	if options.Stdin = strings.NewReader(content); len(content) < 4096 {
		options.Stdin = iotest.OneByteReader(options.Stdin)
	}
	if piped := readPaths(t, options, "-"); !reflect.DeepEqual(got, piped) {
		t.Errorf("%.200q:\nfile %.500v\npipe %.500v", content, fmt.Sprint(got), fmt.Sprint(piped))
	}
	return got
}

// ids returns the events' violation ids.
func (r result) ids() string {
	var ids []string
	for _, e := range r.events {
		ids = append(ids, e.ViolationID)
	}
	return strings.Join(ids, " ")
}

// lines returns the numbers of the rejected lines.
func (r result) lines() string {
	var numbers []string
	for line := range strings.Lines(r.rejected) {
		number, _, _ := strings.Cut(line, ":")
		numbers = append(numbers, number)
	}
	return strings.Join(numbers, " ")
}

func gzipped(t *testing.T, content string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, content); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	raw, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

var (
	violations = Options{Type: "violation-detected"}
	changes    = Options{Type: "change-request-updated"}
)

func TestEveryFormGivesTheSameEvents(t *testing.T) {
	const (
		first  = `{"scan_id":"märz","violation_id":"007","severity":"High","total_rows_scanned":2000}`
		second = `{"scan_id":"märz","violation_id":"a,\"b\"","severity":"low","total_rows_scanned":2000}`
		rows   = "\nmärz,007,High,2000\nmärz,\"a,\"\"b\"\"\",low,2000\n"
		table  = "scan_id,violation_id,severity,total_rows_scanned" + rows
	)
	want := []schemas.Event{
		{Type: schemas.ViolationDetected, ID: "märz", ViolationID: "007", Severity: "high", Rows: 2000, HasRows: true, Time: started.UnixMicro()},
		{Type: schemas.ViolationDetected, ID: "märz", ViolationID: `a,"b"`, Severity: "low", Rows: 2000, HasRows: true, Time: started.UnixMicro()},
	}
	pretty := strings.NewReplacer("{", "{\n  ", `,"s`, ",\n  \"s", "}", "\n}").Replace
	separated := func(by string) string { return strings.ReplaceAll(strings.ReplaceAll(table, ",", by), "a"+by, "a,") }
	cell := func(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }
	for name, text := range map[string]string{
		"lines":          first + "\n\n  " + second,
		"array":          "[" + first + "," + second + "]",
		"pretty array":   "// exported\n[\n" + pretty(first) + ",\n" + pretty(second) + ",\n]\n",
		"pretty objects": pretty(first) + pretty(second),
		"envelope":       first + "\n" + `{"specversion":"1.0","id":"1","source":"s","data":` + "\n" + second + "}",
		"keys as words":  strings.NewReplacer("scan_id", "Scan ID", "severity", "Severity").Replace(first + "\n" + second),
		"commas":         table,
		"semicolons":     separated(";"),
		"tabs":           separated("\t"),
		"sep line":       "sep=;\n" + separated(";"),
		"odd separator":  "\"sep=^\"\n" + separated("^"),
		"title":          "[Internal] Findings, March\nScan ID,märz\n\n" + table,
		"empty rows":     strings.ReplaceAll(table, "\n", ",,\n,,,,,\n\n"),
		"offset":         "\n," + strings.ReplaceAll(table, "\n", "\n,"),
		"headings":       "Scan ID, Violation Id,SEVERITY ,totalRowsScanned" + rows,
		"spaces":         separated(" , "),
		"formula":        strings.Replace(table, "007", `="007"`, 1),
		"joined":         strings.Replace(table, "High,2000\n", "High,2000\nscan_id,violation_id,severity,total_rows_scanned\n", 1),
		"totals":         table + "Total,,,4000\n",
		"envelope table": "specversion,id,type,data\n1.0,1,violation-detected," + cell(first) + "\n1.0,2,," + cell(second),
		"dotted table":   "specversion,data.scan_id,data.violation_id,data.severity,data.total_rows_scanned" + strings.ReplaceAll(rows, "\nm", "\n1.0,m"),
	} {
		for saved, content := range map[string]string{
			"plain": text, "gzip": gzipped(t, text), "bom": "\ufeff" + text, "cr": strings.ReplaceAll(text, "\n", "\r"),
			"windows": encoded(t, charmap.Windows1252, strings.ReplaceAll(text, "\n", "\r\n")),
			"utf-16":  encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(text, "\n", "\r\n")),
			"both":    gzipped(t, encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), text)),
		} {
			if got := read(t, violations, content); !reflect.DeepEqual(got.events, want) || got.rejected+got.err != "" {
				t.Errorf("%s, %s: %+v", name, saved, got)
			}
		}
	}
}

func TestABadLineOfJSONCostsOnlyItself(t *testing.T) {
	event := func(id string) string { return `{"scan_id":"s","severity":"high","violation_id":"` + id + `"}` }
	for _, bad := range []string{
		`{"id": "cut off`, `{"id": "cut off\`, `{"data":`, `{"list":[`, `{"list":[1,`, `{"a":1,`, "{", "}", "junk {", "[1]", "null",
		event("x") + " junk", event("x") + "}", `{"a":"` + strings.Repeat("x", 2<<20) + `"}`, strings.Repeat("x", maxValue+1<<17),
		`{"a":` + strings.Repeat("[", 100000),
	} {
		got := read(t, violations, event("a")+"\n"+bad+"\n"+event("b")+"\n"+event("c")+"\n"+bad)
		if got.ids() != "a b c" || got.lines() != "2 5" || got.err != "" {
			t.Errorf("%.40s: got %q, %s\n%s", bad, got.ids(), got.err, got.rejected)
		}
	}
	got := read(t, violations, "[\n"+event("a")+",\n{\n\"a\": 1\n\"b\": 2\n},\n7,"+event("b")+",\n")
	if got.ids() != "a b" || got.lines() != "3 7 8" || !strings.Contains(got.rejected, "on line 5 (item 2)") || !strings.Contains(got.rejected, "cut off") {
		t.Errorf("got %q\n%s", got.ids(), got.rejected)
	}
}

func TestMapAndSet(t *testing.T) {
	options := Options{
		Type: "Violation Detected", Rows: new(int64(50)),
		Map: []string{"severity=Risk", "violation_id=finding no", "status="}, Set: []string{"Scan ID=march, week 1"},
	}
	want := []schemas.Event{{
		Type: schemas.ViolationDetected, ID: "march, week 1", ViolationID: "01", Severity: "high", Rows: 50, HasRows: true, Time: started.UnixMicro(),
	}}
	const object = `{"Finding No":"01","severity":"low","Risk":"High","status":"Open","scan_id":"other"}`
	for _, text := range []string{
		"Finding No,Severity,Risk,Status,scan_id\n01,low,High,Open,other\n",
		object,
		`{"specversion":"1.0","id":"1","source":"s","data":` + object + `}`,
	} {
		if got := read(t, options, text); !reflect.DeepEqual(got.events, want) {
			t.Errorf("%s: %+v", text, got)
		}
	}
	if got := read(t, Options{Map: []string{"status=Reviw"}}, `{"Review":"approved"}`); !strings.Contains(got.notes, `the key "Reviw"`) {
		t.Errorf("a mistyped key passed without a word: %+v", got)
	}
	got := read(t, violations, `{"type":"scan-updated","scan_id":"s","total_rows_scanned":1}`)
	if len(got.events) != 1 || got.events[0].Type != schemas.ScanUpdated {
		t.Errorf("--type replaced a type: %+v", got)
	}
}

func TestBadOptions(t *testing.T) {
	for want, options := range map[string]Options{
		"--type": {Type: "finding"}, "--date-order": {DateOrder: "dm"}, "--decimal": {Decimal: ","}, "--encoding": {Encoding: "x"},
		"--rows": {Rows: new(int64(-1))}, "FIELD=COLUMN": {Map: []string{"severity"}}, "FIELD=VALUE": {Set: []string{"scan_id="}},
		"given twice":      {Map: []string{"scan_id=a"}, Set: []string{"scanId=b"}},
		`"rows" is not on`: {Type: "scan-updated", Set: []string{"rows=1"}},
	} {
		if err := options.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", options, err, want)
		}
	}
}

func TestFilesThatCannotBeReadSayWhatToDo(t *testing.T) {
	const table = "scan_id,violation_id,severity\ns,v,high\n"
	for _, c := range []struct {
		options       Options
		content, want string
	}{
		{violations, "PK\x03\x04 xl/workbook.xml", "Excel workbook, not text: save the sheet as CSV"},
		{violations, "<html><table>", "XML or HTML"},
		{violations, gzipped(t, table)[:30], "gzip data is damaged or cut off"},
		{violations, "Finding,Risk\n1,high\n", `starts with "Finding,Risk"; for other headings, use --map`},
		{violations, encoded(t, charmap.Windows1251, table+"s,Проверка,low"), "--encoding"},
		{violations, "scan_id,violation_id,Risk\n", `:1: no column is named severity: give --map severity=COLUMN`},
		{violations, table + "Severity,Scan ID,Violation ID\n", ":3: a second table"},
		{violations, "scan_id,violation_id,severity,Severity\n", "columns 3 and 4 are both named severity"},
		{Options{}, "scan_id,violation_id,status\n", "probably --type review-status-changed"},
		{changes, "change_id,Type\nc,Emergency\n", `--map change_type="Type"`},
		{Options{Map: []string{"severity=Risk"}}, table, `no column is named "Risk"`},
		{Options{Set: []string{"team=a"}}, `{"change_id":"c"}`, `not "team"`},
	} {
		if got := read(t, c.options, c.content); !strings.Contains(got.err, c.want) || got.events != nil {
			t.Errorf("%q: got %+v, want %s", c.content, got, c.want)
		}
	}
	if got := readPaths(t, violations, write(t, table), t.TempDir()); got.events != nil || !strings.Contains(got.err, "is a folder") {
		t.Errorf("got %+v", got)
	}
}

func TestEncodingFlag(t *testing.T) {
	options := Options{Type: "violation-detected", Encoding: "windows-1251"}
	if got := read(t, options, encoded(t, charmap.Windows1251, "scan_id,violation_id,severity\ns,Проверка,low")); got.ids() != "Проверка" {
		t.Errorf("got %+v", got)
	}
}

func TestAQuietPipeNeitherDelaysEventsNorIgnoresCancellation(t *testing.T) {
	pipe, feed := io.Pipe()
	t.Cleanup(func() { _ = feed.Close() })
	go fmt.Fprintln(feed, `{"type":"scan-updated","scan_id":"é","total_rows_scanned":1}`)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := Read(ctx, []string{"-"}, Options{Stdin: pipe}, Sink{Event: func(Item) error { cancel(); return nil }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestSplitterMemoryDoesNotGrowWithTheArray(t *testing.T) {
	values, count := newSplitter(strings.NewReader("["+strings.Repeat(`{"a":"0123456789"},`, 200000)+"{}]")), 0
	for _, err := values.next(); err == nil; _, err = values.next() {
		count++
	}
	if count != 200001 || cap(values.buffer) > 256<<10 {
		t.Errorf("%d values in a buffer of %d bytes", count, cap(values.buffer))
	}
}

func BenchmarkRead(b *testing.B) {
	const rows = 1000
	for name, text := range map[string]string{
		"json": strings.Repeat(`{"type":"violation-detected","time":"2026-03-13T09:30:00Z","scan_id":"s","violation_id":"v","severity":"HIGH"}`+"\n", rows),
		"csv":  "scan_id,violation_id,severity,total_rows_scanned,time,note\n" + strings.Repeat(`s,v,HIGH,"2,000",13/03/2026 09:30,seen in row 12`+"\n", rows),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				options := Options{Type: "violation-detected", Stdin: strings.NewReader(text)}
				if err := Read(b.Context(), []string{"-"}, options, Sink{Event: func(Item) error { return nil }}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzRead(f *testing.F) {
	examples, _ := filepath.Glob("../../examples/files/*")
	for _, path := range examples {
		content, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(content, strings.Contains(path, "change"))
	}
	f.Add([]byte("sep=;\nscan_id;violation_id;severity;version;time\ns;\"a\n\";b;2.000;13/1/26 1:00 PM"), false)
	f.Fuzz(func(t *testing.T, content []byte, asChanges bool) {
		options := violations
		if asChanges {
			options = changes
		}
		options.Stdin = bytes.NewReader(content)
		if got := readPaths(t, options, "-"); got.events == nil && got.rejected+got.notes+got.err == "" {
			t.Error("the input vanished without a word")
		}
	})
}

func TestWarningsAreNotedOnceAndOnlySoMany(t *testing.T) {
	event := func(key string) string {
		return `{"scan_id":"s","violation_id":1,"severity":"high","` + key + `":5}` + "\n"
	}
	got := read(t, violations, strings.Repeat(event("total_rows"), 50))
	if len(got.events) != 50 || strings.Count(got.notes, "\n") != 1 || !strings.Contains(got.notes, `"total_rows" is ignored`) {
		t.Errorf("%d events, and the notes\n%s", len(got.events), got.notes)
	}
	var text string
	for i := range 15 {
		text += event("rows" + strings.Repeat("_", i))
	}
	if got = read(t, violations, text); strings.Count(got.notes, "\n") != 11 || !strings.HasSuffix(got.notes, "further warnings are not shown\n") {
		t.Error(got.notes)
	}
}
