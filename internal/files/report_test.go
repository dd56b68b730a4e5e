package files

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/schemas"
)

func finding(id, status string) string {
	return fmt.Sprintf(`{"Id":%q,"ProductArn":"p","Severity":{"Label":"HIGH"},"Compliance":{"Status":%q}}`, id, status)
}

func scanOf(e schemas.Event) any {
	if e.Type == schemas.ScanUpdated {
		return fmt.Sprintf("%s:%d:%t", e.ID, e.Rows, e.Completed)
	}
	return e.ViolationID
}

func TestReportsBecomeOneCompletedScan(t *testing.T) {
	named := Options{Set: []string{"scan_id=s"}}
	a, b := finding("a", "FAILED"), finding("b", "PASSED")
	for _, text := range []string{a + "\n" + b, "[" + a + "," + b + "]", `{"Findings": [` + "\n" + a + ",\n" + b + "\n]}", gzipped(t, b+a)} {
		expect(t, read(t, named, text), scanOf, "a s:2:true", "")
	}
	expect(t, readPaths(t, named, write(t, a+b), write(t, finding("c", "PASSED"))), scanOf, "a s:3:true", "")
	expect(t, readPaths(t, named, write(t, a), write(t, b)), scanOf, "a", "give --rows")
	expect(t, read(t, named, a), scanOf, "a", "give --rows")
	expect(t, read(t, Options{Set: named.Set, Rows: new(int64(9))}, a), scanOf, "a s:9:true", "")
	expect(t, read(t, named, `{"version":"2.1.0","runs":[{"results":[]}]}`), scanOf, "s:0:true", "")
	expect(t, read(t, Options{Set: []string{"severity=low"}}, a), scanOf, "--set severity", "")
}

func TestADamagedReportDoesNotCompleteItsScan(t *testing.T) {
	named := Options{Set: []string{"scan_id=s"}}
	for _, text := range []string{"[" + finding("b", "PASSED") + ",", finding("b", "PASSED") + finding("", "FAILED")} {
		if got := read(t, named, text); len(got.events) != 1 || scanOf(got.events[0]) != "s:1:false" || got.lines() != "1" {
			t.Errorf("%s: %+v", text, got)
		}
	}
	if got := read(t, named, `{"version":"2.1.0","runs":[{"results":null}]}`); got.events != nil || got.lines() != "1" {
		t.Errorf("a failed run gave %+v", got)
	}
}

func TestEachDistinctReportIsAScanOfItsOwn(t *testing.T) {
	id := func(text string) string { return read(t, Options{}, text).events[0].ID }
	a, b := finding("a", "FAILED"), finding("b", "PASSED")
	if first := id(a + b); !strings.HasPrefix(first, "stdin-") || first != id(b+a) || first == id(finding("a", "PASSED")+b) {
		t.Errorf("got %s", first)
	}
}

func TestAReportTooLargeToHoldIsStreamed(t *testing.T) {
	padding := strings.Repeat("x", 1<<20)
	var findings []string
	for i := range maxValue>>20 + 2 {
		findings = append(findings, strings.Replace(finding(fmt.Sprint(i), "PASSED"), "{", `{"Title":"`+padding+`",`, 1))
	}
	start, named := `{"Findings":[`+strings.Join(findings, ",\n")+",", Options{Set: []string{"scan_id=s"}}
	expect(t, readPaths(t, named, write(t, start+finding("a", "FAILED")+"]}\n"+finding("b", "FAILED"))), scanOf, "a b s:20:true", "")
	if got := readPaths(t, named, write(t, start)); got.events != nil || !strings.Contains(got.rejected, "it is cut off") {
		t.Errorf("got %+v", got)
	}
}
