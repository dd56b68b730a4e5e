package schemas

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

var recorded = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

const (
	minimal = `{"scan_id":"s","violation_id":"v","severity":"high"}`
	typical = `{"scan_id":"0b0e7a52-6f0c-4c4e-9a55-0f1f6f1f7a10","violation_id":"7c9e6679-7425-40de-944b-e07fc1f90ae7",` +
		`"severity":"CRITICAL","total_rows_scanned":100000,"column":"email"}`
)

func headers(pairs ...string) (list []Header) {
	for i := 0; i < len(pairs); i += 2 {
		list = append(list, Header{Key: pairs[i], Value: []byte(pairs[i+1])})
	}
	return list
}

func plain(t Type, data string) *Record {
	return &Record{Value: []byte(data), Recorded: recorded, Type: t}
}

// enveloped builds a structured violation whose envelope ends with the given members.
func enveloped(members string) *Record {
	return plain("", `{"specversion":"1.0","id":"1","source":"/d","type":"violation-detected",`+members+`}`)
}

func structured(t Type, data string) *Record {
	return plain("", fmt.Sprintf(`{"specversion":"1.0","id":"1","source":"/d","type":%q,"data":%s}`, t, data))
}

func binary(t Type, data string, more ...string) *Record {
	r := plain("", data)
	r.Headers = headers(append([]string{"ce_specversion", "1.0", "ce_id", "1", "ce_source", "/d", "ce_type", string(t)}, more...)...)
	return r
}

func with(r *Record, pairs ...string) *Record {
	r.Headers = append(r.Headers, headers(pairs...)...)
	return r
}

func everyForm(t Type, data string) map[string]*Record {
	return map[string]*Record{
		"plain": plain(t, data), "structured": structured(t, data), "binary": binary(t, data),
		"flat": plain("", fmt.Sprintf(`{"type":%q,%s`, t, data[1:])),
		"base64": plain("", fmt.Sprintf(`{"data_base64":%q,"type":%q,"source":"/d","id":"1","specversion":"1.0"}`,
			base64.StdEncoding.EncodeToString([]byte(data)), t)),
	}
}

func nested(levels int) string { return strings.Repeat("[", levels) + strings.Repeat("]", levels) }

// accept decodes a record, and checks that its envelope means the same a year later.
func accept(t *testing.T, r *Record) Event {
	t.Helper()
	var e, again Event
	if err := Decode(r, &e); err != nil {
		t.Fatalf("%.200s: %v", r.Value, err)
	}
	envelope, err := Envelope(r)
	if err == nil {
		err = Decode(&Record{Value: envelope, Recorded: r.Recorded.AddDate(1, 0, 0), Type: ScanUpdated}, &again)
	}
	again.Warning = e.Warning // The envelope has a readable time.
	if err != nil || again != e || strings.Contains(string(envelope), "\n") {
		t.Fatalf("%.200s became %.300s: %+v, %v", r.Value, envelope, again, err)
	}
	return e
}

func refuse(t *testing.T, r *Record, cause Cause, reason string) {
	t.Helper()
	rejection, ok := errors.AsType[*Rejection](Decode(r, new(Event)))
	if !ok || rejection.Cause != cause || !strings.Contains(rejection.Reason, reason) || len(rejection.Reason) > 400 {
		t.Errorf("%.200q: got %+v, want %s with %q", r.Value, rejection, cause, reason)
	}
}

func TestEveryFormGivesTheSameEvent(t *testing.T) {
	for data, want := range map[string]Event{
		`{"scan_id":" s ","violation_id":7,"severity":" Very-High","total_rows_scanned":"1000","rule_id":"r","status":"False Positive","version":2.0}`: {
			Type: ViolationDetected, ID: "s", ViolationID: "7", Severity: "very_high", Rows: 1000, HasRows: true, RuleID: "r", Status: FalsePositive, Version: 2},
		`{"scan_id":"\u00e9\ud83d\ude00\u0000\/","violation_id":-7.0,"sev\u0065rity":"HIGH","rule_id":" ","status":null,"version":null,"fields":3}`: {
			Type: ViolationDetected, ID: "é😀\x00/", ViolationID: "-7", Severity: "high"},
		`{"scan_id":12345678901234567890123,"violation_id":"007","status":"APPROVED","severity":5,"total_rows_scanned":-1}`: {
			Type: ReviewStatusChanged, ID: "12345678901234567890123", ViolationID: "007", Status: Approved},
		`{"scan_id":"s","total_rows_scanned":1e3,"status":"Completed","x":1,"x":2}`: {Type: ScanUpdated, ID: "s", Rows: 1000, HasRows: true, Completed: true},
		`{"scan_id":"s","total_rows_scanned":0,"x":` + nested(63) + `}`:             {Type: ScanUpdated, ID: "s", HasRows: true},
		"{\"change_id\": \"c\",\n \"fields\": {\"a b\": [1, \"<&> \"]}, \"survey\": null}": {
			Type: ChangeRequestUpdated, ID: "c", Fields: `{"a b":[1,"<&> "]}`},
		`{"change_id":"c","survey":{}}`: {Type: ChangeRequestUpdated, ID: "c", Survey: `{}`},
	} {
		want.Time = recorded.UnixMicro()
		for form, r := range everyForm(want.Type, data) {
			if got := accept(t, r); got != want {
				t.Errorf("%s %s:\ngot  %+v\nwant %+v", form, data, got, want)
			}
		}
	}
}

func TestBadFieldsAreNamedInEveryForm(t *testing.T) {
	violation := func(members string) string { return `{"scan_id":"s","severity":"high",` + members + `}` }
	for _, c := range []struct {
		eventType Type
		data      string
		cause     Cause
		reason    string
	}{
		{ViolationDetected, violation(`"violation_id":null`), CauseInvalidField, "violation_id: is missing"},
		{ViolationDetected, violation(`"violation_id":" "`), CauseInvalidField, "violation_id: is blank"},
		{ViolationDetected, violation(`"violation_id":1.5`), CauseInvalidField, "violation_id: is 1.5"},
		{ViolationDetected, violation(`"violation_id":1e21`), CauseInvalidField, "violation_id: is 1e21"},
		{ViolationDetected, violation(`"violation_id":true`), CauseInvalidField, "violation_id: is true"},
		{ViolationDetected, violation(`"violation_id":"\ud800"`), CauseInvalidField, "surrogate"},
		{ViolationDetected, violation("\"violation_id\":\"\xff\""), CauseInvalidField, "UTF-8"},
		{ViolationDetected, violation(`"violation_id":"` + strings.Repeat("é", 129) + `"`), CauseLimit, "violation_id: has 258 bytes"},
		{ViolationDetected, violation(`"violation_id":1,"severity":"low"`), CauseInvalidField, "severity: appears twice"},
		{ViolationDetected, violation(`"violation_id":1,"rule_id":[]`), CauseInvalidField, "rule_id: is a list"},
		{ViolationDetected, violation(`"violation_id":1,"version":1e999999999`), CauseInvalidField, "version: is 1e999999999"},
		{ViolationDetected, violation(`"violation_id":1,"x":` + nested(64)), CauseLimit, "64 levels"},
		{ViolationDetected, `{"scan_id":1,"violation_id":1,"severity":3}`, CauseInvalidField, "severity: is 3"},
		{ViolationDetected, `{"scan_id":1,"violation_id":1,"severity":"` + strings.Repeat("x", 65) + `"}`, CauseLimit, "severity: has 65"},
		{ReviewStatusChanged, violation(`"violation_id":1`), CauseInvalidField, "status: is missing"},
		{ReviewStatusChanged, violation(`"violation_id":1,"status":"\u001b` + strings.Repeat("x", 5000) + `"`), CauseInvalidField, `status: is "\x1bxx`},
		{ScanUpdated, `{"scan_id":"s"}`, CauseInvalidField, "total_rows_scanned: is missing"},
		{ScanUpdated, `{"scan_id":"s","total_rows_scanned":1,"status":"done"}`, CauseInvalidField, "running or completed"},
		{ChangeRequestUpdated, `{"change_id":"c","fields":null}`, CauseInvalidField, "one or both"},
		{ChangeRequestUpdated, `{"change_id":"c","survey":[1]}`, CauseInvalidField, "survey: is a list"},
		{ChangeRequestUpdated, "{\"change_id\":\"c\",\"fields\":{\"a\":\"\xe9\"}}", CauseInvalidField, "fields: is not valid UTF-8"},
		{ChangeRequestUpdated, `{"change_id":"c","fields":{"a":"` + strings.Repeat("x", maxPartBytes) + `"}}`, CauseLimit, "256 KiB"},
		{ScanUpdated, `{"x":"` + strings.Repeat("x", MaxRecordBytes) + `"}`, CauseLimit, "1 MiB"},
		{"invoice-paid", minimal, CauseUnknownType, `type: "invoice-paid"`},
	} {
		for _, r := range everyForm(c.eventType, c.data) {
			refuse(t, r, c.cause, c.reason)
		}
	}
}

func TestEnvelopesThatRealProducersSend(t *testing.T) {
	want := Event{Type: ViolationDetected, ID: "s", ViolationID: "v", Severity: "high", Time: recorded.UnixMicro()}
	data := `"data":` + minimal
	for _, r := range []*Record{
		enveloped(data + `,"data_base64":null,"time":null,"subject":null`),
		enveloped(`"my_ext":3000000000,"status":"x","version":"x","scan_id":"other",` + data),
		enveloped(`"datacontenttype":"application/vnd.x+json",` + data),
		enveloped(`"datacontenttype":"Application/JSON; charset=utf-8",` + data),
		with(enveloped(data), "Content-Type", "Application/CloudEvents+JSON; charset=UTF-8"),
		with(enveloped(data), "content-type", "application/json", "ce_specversion", "1.0", "ce_type", "violation-detected"),
		binary("com.acme.violation-detected.v1", minimal, "ce_my_ext", "\xff", "ce_data", "x", "ce_source", "10.0.0.1:80 a"),
		binary(ViolationDetected, `{"specversion":"2","data":{"severity":"low"},`+minimal[1:]),
		with(plain("", minimal), "Ce-Specversion", "1.0", "Ce-Id", "1", "Ce-Source", "d", "Ce-Type", "violation-detected"),
		plain(ViolationDetected, "\ufeff "+minimal+"\r\n"),
		plain(ViolationDetected, `{"type":"pii","id":3,`+minimal[1:]),
	} {
		if got := accept(t, r); got != want {
			t.Errorf("%s: got %+v", r.Value, got)
		}
	}
}

func TestMalformedRecordsSayWhatTheyAre(t *testing.T) {
	for reason, r := range map[string]*Record{
		"value: is empty":             plain(ScanUpdated, ""),
		"value: is a list":            with(plain(ScanUpdated, "[{}]"), "content-type", "application/cloudevents-batch+json"),
		"after top-level value":       plain(ViolationDetected, minimal+"x"),
		"unexpected end":              plain(ViolationDetected, minimal[:20]),
		"Schema Registry":             plain(ViolationDetected, "\x00\x00\x00\x00\x07"+minimal),
		"given --schema-registry":     with(plain(ViolationDetected, "\x02s"), "__value_schema_id", "\x00\x00\x00\x00\x07"),
		"header __value_schema_id":    with(plain(ViolationDetected, change("c", minimal)), "__value_schema_id", "\x00\x00\x00\x00\x07"),
		"value: is Avro":              plain(ViolationDetected, "Obj\x01\x04"),
		"such as Avro or Protobuf":    plain(ViolationDetected, "\n\x02s1\x12\x01v"),
		"UTF-16":                      plain(ViolationDetected, "{\x00}\x00"),
		`+avro" is Avro`:              with(plain("", "\x02a"), "content-type", "application/cloudevents+avro"),
		`protobuf" is Protobuf`:       binary(ViolationDetected, "\n\x02s1", "content-type", "application/protobuf"),
		`"text/xml" is not JSON`:      enveloped(`"datacontenttype":"text/xml","data":"<a/>"`),
		"data_base64: is 5":           enveloped(`"data_base64":5`),
		"data_base64: illegal":        enveloped(`"data_base64":"!"`),
		"beside data":                 enveloped(`"data":{},"data_base64":"e30="`),
		"data: is missing":            enveloped(`"data":null`),
		`data: is "{}"`:               enveloped(`"data":"{}"`),
		"data: appears twice":         enveloped(`"data":{"version":1},"data":` + minimal),
		"time: is 5":                  enveloped(`"time":5,"data":` + minimal),
		"id: is missing":              plain("", `{"specversion":"1.0","source":"d","type":"scan-updated"}`),
		"ce_source: is missing":       binary(ViolationDetected, minimal, "ce_source", " "),
		`"0.3" is not supported`:      binary(ViolationDetected, minimal, "ce_specversion", "0.3"),
		"ce_specversion: is missing":  with(plain(ViolationDetected, minimal), "ce_type", "scan-updated"),
		"specversion: is 1.0, and mu": plain("", `{"specversion":1.0}`),
	} {
		refuse(t, r, CauseMalformed, reason)
	}
	refuse(t, plain("", minimal), CauseUnknownType, "type: is missing")
}

func TestTypes(t *testing.T) {
	for name, want := range map[string]Type{
		"scan-updated": ScanUpdated, "scan-updated.v1": ScanUpdated, "com.acme.change-request-created.v1": ChangeRequestUpdated,
		"scan-updated.v2": "", "rescan-updated": "", "score-updated": "", "": "",
	} {
		if got, ok := ParseType(name); got != want || ok != (want != "") {
			t.Errorf("%q: got %q", name, got)
		}
	}
}

func TestCounts(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "-0.0": 0, "0e99": 0, "007": 7, "1000.000": 1000, "1.5E+3": 1500, "1200e-2": 12, "9007199254740991": maxCount,
		"9007199254740992": -1, "9007199254740991.5": -1, "1.0000000000000000001": -1, "1e-999999999": -1, "1e16": -1,
		"18446744073709551617": -1, "-1": -1, "": -1, "1,000": -1, "0x10": -1, "NaN": -1, "1e": -1, ".": -1, "1.0.0": -1,
	} {
		if got, ok := parseCount(text); ok != (want >= 0) || (ok && got != want) {
			t.Errorf("%q: got %d, %v", text, got, ok)
		}
	}
}

func TestTimes(t *testing.T) {
	for text, want := range map[string]string{
		"2026-03-02T10:00:00.1234569": "2026-03-02T10:00:00.123456Z", "2026-03-02 10:00:00+0100": "2026-03-02T09:00:00Z",
		"2026-03-02t10:00:00,5z": "2026-03-02T10:00:00.5Z", "2026-03-02T10:00-05": "2026-03-02T15:00:00Z",
		"2016-12-31T23:59:60Z": "2016-12-31T23:59:59.999999Z", "2026-03-03T12:00:00Z": "2026-03-03T12:00:00Z",
		"0001-01-01T00:00:00Z": "0001-01-01T00:00:00Z", "0000-01-01T00:00:00+23:59": "0000-01-01T00:00:00Z",
		"2024-02-29 00:00:00 -00:30": "2024-02-29T00:30:00Z",
	} {
		e := accept(t, binary(ViolationDetected, minimal, "ce_time", text))
		if got := time.UnixMicro(e.Time).UTC().Format(time.RFC3339Nano); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
	for _, text := range []string{
		"yesterday", "2026-03-02", "2026-02-29T00:00:00Z", "2026-03-02T24:00:00Z", "2026-03-02T10:00:00.Z", "2026-03-02T10:00:00 CET",
		"2026-03-03T12:00:00.000001Z", "9999-12-31T23:59:59-23:59", "10000-01-01T00:00:00Z",
	} {
		refuse(t, binary(ViolationDetected, minimal, "ce_time", text), CauseInvalidField, "time: ")
	}
	late := &Record{Value: []byte(minimal), Type: ViolationDetected, Recorded: time.UnixMilli(math.MaxInt64)}
	if e := accept(t, late); time.UnixMicro(e.Time).UTC().Year() != 9999 {
		t.Errorf("the largest timestamp gave %d", e.Time)
	}
}

func TestEnvelopeKeepsWhatDecodeIgnores(t *testing.T) {
	got, err := Envelope(binary("acme.violation-detected", `{"x": 1.50,`+minimal[1:], "ce_subject", "é", "ce_my_ext", "7", "other", "x"))
	want := `{"specversion":"1.0","id":"1","source":"/d","type":"acme.violation-detected","datacontenttype":"application/json",` +
		`"time":"2026-03-02T12:00:00Z","data":{"x":1.50,` + minimal[1:] + `,"my_ext":"7","subject":"é"}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func typicalRecords() map[string]*Record {
	compact := `{"specversion":"1.0","id":"f47ac10b-58cc-4372-a567-0e02b2c3d479","source":"/detectors/pii","type":"violation-detected",` +
		`"time":"2026-03-02T09:07:32.123456Z","tenant":"a","data":` + typical + `}`
	return map[string]*Record{
		"structured": with(plain("", compact), "content-type", "application/cloudevents+json"),
		"spaced":     plain("", strings.NewReplacer(`":`, `": `, `,"`, `, "`).Replace(compact)),
		"binary":     binary(ViolationDetected, typical, "ce_time", "2026-03-02T09:07:32.123456Z", "content-type", jsonType, "ce_tenant", "a"),
		"plain":      plain(ViolationDetected, typical),
	}
}

func TestTypicalEventsDecodeWithoutAllocating(t *testing.T) {
	for form, r := range typicalRecords() {
		var e Event
		if n := testing.AllocsPerRun(10, func() { _ = Decode(r, &e) }); n != 0 || e.Rows != 100000 {
			t.Errorf("%s: %v allocations, %+v", form, n, e)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	for form, r := range typicalRecords() {
		b.Run(form, func(b *testing.B) {
			b.SetBytes(int64(len(r.Value)))
			var e Event
			for b.Loop() {
				if err := Decode(r, &e); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
