package schemas

import (
	"strings"
	"testing"
	"time"
)

func violationWith(members string) string {
	return strings.TrimSuffix(minimal, "}") + "," + members + "}"
}

func TestPlainJSONHasItsOwnTimeAsAFileHas(t *testing.T) {
	data := violationWith(`"time":"2026-03-01T09:00:00+01:00"`)
	forms := everyForm(ViolationDetected, data)
	e := accept(t, forms["plain"])
	if e.Time != time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC).UnixMicro() || e != accept(t, forms["flat"]) {
		t.Errorf("got %+v", e)
	}
	fromTopic, _ := Envelope(forms["plain"])
	if fromFile, _ := Envelope(forms["flat"]); string(fromTopic) != string(fromFile) {
		t.Errorf("%s from a topic, and %s from a file", fromTopic, fromFile)
	}
	if e := accept(t, forms["binary"]); e.Time != recorded.UnixMicro() {
		t.Errorf("a CloudEvent took its time from its data: %+v", e)
	}
	forms = everyForm(ViolationDetected, violationWith(`"time":"2026-03-03T12:00:01Z"`))
	for _, form := range []string{"plain", "flat"} {
		if err := Decode(forms[form], &e); err == nil || !strings.Contains(err.Error(), "24 hours ahead") {
			t.Errorf("%s: %v", form, err)
		}
	}
}

func TestAnUnreadableTimeInPlainJSONIsIgnoredWithAWarning(t *testing.T) {
	for value, want := range map[string]string{
		`"noon"`: `time: is "noon"`, `1772452800`: "time: is 1772452800", `{}`: "time: is an object", `null`: "", `""`: "",
		`"2026-03-01T09:00:00Z","time":"2026-03-01T10:00:00Z"`: "time: appears twice",
	} {
		e := accept(t, plain(ViolationDetected, violationWith(`"time":`+value)))
		if e.Time != recorded.UnixMicro() || !strings.HasPrefix(e.Warning, want) || (want == "") != (e.Warning == "") {
			t.Errorf("%s: got %+v", value, e)
		}
	}
}

func TestANearMissOfARequiredFieldGetsAHint(t *testing.T) {
	for _, c := range []struct {
		Type
		data, want string
	}{
		{ViolationDetected, `{"scanId":"s","violationID":"v","severity":"high"}`,
			`scan_id: is missing (is "scanId" meant to be scan_id?) (is "violationID" meant to be violation_id?)`},
		{ViolationDetected, `{"scan_id":"s","violation_id":"v","severty":"high"}`, `severity: is missing (is "severty" meant to be severity?)`},
		{ScanUpdated, `{"scan_id":"s","total_rows":5}`, `total_rows_scanned: is missing (is "total_rows" meant to be total_rows_scanned?)`},
		{ScanUpdated, `{"scan_id":"s","changeId":5}`, `total_rows_scanned: is missing`},
	} {
		for form, r := range everyForm(c.Type, c.data) {
			if err := Decode(r, new(Event)); err == nil || err.Error() != c.want {
				t.Errorf("%s %s: %v", form, c.data, err)
			}
		}
	}
}

func TestANearMissOfAnOptionalFieldGetsAWarning(t *testing.T) {
	for key, field := range map[string]string{
		"total_rows": "total_rows_scanned", "totalRowsScanned": "total_rows_scanned", "total_rows_scaned": "total_rows_scanned",
		"Status": "status", "review-status": "status", "vesrion": "version", "ruleId": "rule_id",
	} {
		for form, r := range everyForm(ViolationDetected, violationWith(`"`+key+`":1`)) {
			if e := accept(t, r); !strings.HasPrefix(e.Warning, field+`: is absent, and "`+key+`" is ignored`) {
				t.Errorf("%s %s: %q", form, key, e.Warning)
			}
		}
	}
}

func TestOrdinaryUnknownFieldsCostNoWarningAndNoAllocation(t *testing.T) {
	r := plain(ViolationDetected, violationWith(`"column":"a","role_id":1,"row_id":2,"stats":{},"state":"x","field":"f","table":"t",`+
		`"rule_name":"n","":0,"scanId":"beside scan_id","total_rows":null,"timestamp":5`))
	var e Event
	if n := testing.AllocsPerRun(10, func() { _ = Decode(r, &e) }); n != 0 || e.Warning != "" || e.ID != "s" {
		t.Errorf("%v allocations, %+v", n, e)
	}
}
