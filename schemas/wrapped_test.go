package schemas

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/connect"
)

func inConnect(fields, payload string) string {
	return `{"schema":{"type":"struct","optional":false,"fields":[` + fields + `]},"payload":` + payload + `}`
}

func change(op, after string) string {
	return fmt.Sprintf(`{"before":null,"after":%s,"source":{"connector":"postgresql","ts_ms":1},"op":%q,"ts_ms":2}`, after, op)
}

// withSchema wraps a row in both ways that give it a schema.
func withSchema(fields, row string) []string {
	return []string{inConnect(fields, row), inConnect(`{"type":"struct","field":"after","name":"db.t.Value","fields":[`+fields+`]}`, change("u", row))}
}

func column(name, kind, logicalType string) string {
	return fmt.Sprintf(`{"field":%q,"type":%q,"name":%q,"parameters":{"scale":"2"}}`, name, kind, logicalType)
}

func TestWrappedRowsAreTheirEvents(t *testing.T) {
	row := `{"time":"2026-03-01T00:00:00Z","type":"pii","title":"__debezium_unavailable_value",` + minimal[1:]
	want := Event{Type: ViolationDetected, ID: "s", ViolationID: "v", Severity: "high", Time: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC).UnixMicro()}
	asText := fmt.Sprintf(`{"schema":{"type":"string","name":"io.debezium.data.Json"},"payload":%q}`, row)
	for _, value := range append(withSchema("", row), change("c", row), change("u", row), change("r", row), asText, `{"payload":`+row+`,"schema":null}`) {
		for _, r := range []*Record{
			plain(ViolationDetected, value),
			plain("", `{"type":"violation-detected",`+value[1:]),
			binary(ViolationDetected, value, "ce_time", "2026-03-01T00:00:00Z"),
		} {
			if got := accept(t, r); got != want {
				t.Errorf("%s: got %+v", r.Value, got)
			}
		}
	}
	if got := accept(t, plain(ScanUpdated, inConnect("", string(structured(ViolationDetected, minimal).Value)))); got.Type != ViolationDetected {
		t.Errorf("a CloudEvent in a payload gave %+v", got)
	}
}

func TestAnEventWithTheKeysOfAnEnvelopeIsNotUnwrapped(t *testing.T) {
	other := `{"scan_id":"other","violation_id":"w","severity":"low"}`
	for _, keys := range []string{`"op":"d","before":null`, `"op":"u","after":` + other, `"schema":null,"payload":` + other, `"__deleted":"true"`} {
		if got := accept(t, plain(ViolationDetected, "{"+keys+","+minimal[1:])); got.ID != "s" {
			t.Errorf("%s: got %+v", keys, got)
		}
		refuse(t, plain(ViolationDetected, "{"+keys+`,"scan_id":"s"}`), CauseInvalidField, "violation_id: is missing")
	}
}

func TestLogicalTypesAreSpeltOut(t *testing.T) {
	const kafka, debezium = "org.apache.kafka.connect.data.", "io.debezium."
	for _, c := range []struct{ kind, logicalType, value, want string }{
		{"int32", kafka + "Date", "20514", `"2026-03-02"`},
		{"int32", debezium + "time.Date", "-1", `"1969-12-31"`},
		{"int64", kafka + "Timestamp", "1772443800123", `"2026-03-02T09:30:00.123Z"`},
		{"int64", debezium + "time.Timestamp", "-1", `"1969-12-31T23:59:59.999"`},
		{"int64", debezium + "time.MicroTimestamp", "1772443800000001", `"2026-03-02T09:30:00.000001"`},
		{"int64", debezium + "time.NanoTimestamp", "1772443800000000000", `"2026-03-02T09:30:00"`},
		{"int64", debezium + "time.MicroTime", "34200000000", `"09:30:00"`},
		{"string", debezium + "time.ZonedTimestamp", `"2026-03-02T09:30:00+01:00"`, `"2026-03-02T09:30:00+01:00"`},
		{"bytes", kafka + "Decimal", `"MDk="`, "123.45"},
		{"bytes", kafka + "Decimal", `"/w=="`, "-0.01"},
		{"bytes", kafka + "Decimal", "123.45", "123.45"},
		{"struct", debezium + "data.VariableScaleDecimal", `{"scale":-2,"value":"AIA="}`, "12800"},
		{"string", debezium + "data.Json", `"{\"a\": [1]}"`, `{"a":[1]}`},
		{"int64", debezium + "time.MicroTimestamp", "null", "null"},
		{"int64", "", "9007199254740993", "9007199254740993"},
	} {
		x := column("x", c.kind, c.logicalType)
		fields := `{"field":"fields","type":"struct","fields":[` + x + `,{"field":"l","type":"array","items":` + x + `},{"field":"m","type":"map","values":` + x + `}]}`
		const shape = `{"x":%s,"l":[%[1]s],"m":{"k":%[1]s}}`
		for _, value := range withSchema(fields, `{"change_id":"c","fields":`+fmt.Sprintf(shape, c.value)+`}`) {
			if got := accept(t, plain(ChangeRequestUpdated, value)); got.Fields != fmt.Sprintf(shape, c.want) {
				t.Errorf("%s %s: got %s", c.logicalType, c.value, got.Fields)
			}
		}
	}
}

func TestTypedColumns(t *testing.T) {
	fields := strings.Join([]string{
		column("scan_id", "bytes", connect.DecimalType), column("until", "int32", "io.debezium.time.Date"),
		column("time", "int64", "io.debezium.time.MicroTimestamp"), column("data", "bytes", ""), column("note", "int64", "acme.Unknown"),
	}, ",")
	row := `{"scan_id":"Arw=","violation_id":1,"status":"risk_accepted","until":20514,"time":1772443800000001,"data":"AA==","note":5}`
	want := Event{Type: ReviewStatusChanged, ID: "7", ViolationID: "1", Status: RiskAccepted, HasUntil: true, Until: 20514 * day, Time: 1772443800000001}
	for _, value := range withSchema(fields, row) {
		if got := accept(t, plain(ReviewStatusChanged, value)); got != want {
			t.Errorf("got %+v", got)
		}
	}
	got := accept(t, plain(ChangeRequestUpdated, change("c", `{"change_id":1,"fields":"{\"impact\": \"high\"}","time":1772443800000001}`)))
	if got.Fields != `{"impact":"high"}` || got.Time != recorded.UnixMicro() || !strings.HasPrefix(got.Warning, "time: is 1772443800000001") {
		t.Errorf("a row with no schema gave %+v", got)
	}
}

func TestDeletedRows(t *testing.T) {
	deleted := `{"before":` + minimal + `,"after":null,"op":"d"}`
	for _, value := range []string{deleted, inConnect("", deleted), `{"schema":null,"payload":null}`, inConnect("", `{"__deleted":"true",`+minimal[1:])} {
		refuse(t, plain(ViolationDetected, value), CauseDeletedRow, "deleted row")
	}
}

func TestWhatIsNotUnderstoodInAnEnvelopeIsNamed(t *testing.T) {
	typed := func(kind, logicalType, value string) string {
		return inConnect(`{"field":"fields","type":"struct","fields":[`+column("x", kind, logicalType)+`]}`, `{"change_id":1,"fields":{"x":`+value+`}}`)
	}
	for reason, value := range map[string]string{
		"truncation":                       `{"op":"t","source":{}}`,
		`op: is "m"`:                       change("m", "null"),
		"after: is missing":                change("u", "null"),
		"after: appears twice":             `{"op":"u","after":{},"after":` + minimal + `}`,
		"MongoDB":                          `{"op":"c","after":"{}","source":{"connector":"mongodb"}}`,
		"REPLICA IDENTITY FULL":            change("u", `{"change_id":1,"survey":{},"fields":"__debezium_unavailable_value"}`),
		"payload: is not an object":        `{"schema":{"type":"string"},"payload":"{}"}`,
		"no schema of Kafka Connect":       `{"schema":{"version":1},"payload":{}}`,
		"change_id: is bytes":              inConnect(column("change_id", "bytes", ""), `{"change_id":"AA==","fields":{}}`),
		`fields: "x" has the logical type`: typed("int64", "io.debezium.time.MicroDuration", "5"),
		"is 9223372036825200000, which":    typed("int64", "io.debezium.time.MicroTimestamp", "9223372036825200000"),
		"is 9223372036854775807, which":    typed("int32", "io.debezium.time.Date", "9223372036854775807"),
		"is 86400000, which":               typed("int32", "io.debezium.time.Time", "86400000"),
		"is 1.5, which":                    typed("int32", "io.debezium.time.Date", "1.5"),
		"not in base64":                    typed("bytes", connect.DecimalType, `"1.5"`),
		"the scale 999999999":              typed("struct", connect.VariableDecimalType, `{"scale":999999999,"value":"AQ=="}`),
		"keys are not strings":             typed("map", "", "[[1,2]]"),
	} {
		refuse(t, plain(ChangeRequestUpdated, value), CauseMalformed, reason)
	}
	refuse(t, plain(ViolationDetected, change("c", `{"scan_id":1,"scan_id":2}`)), CauseInvalidField, "scan_id: appears twice")
}

func TestEveryFieldThatIsReadRejectsAnUnreadableValue(t *testing.T) {
	for _, field := range dataFields {
		if err := connect.Unreadable([]string{"after", field.name}, connect.ErrBytes); !errors.Is(err, connect.ErrBytes) {
			t.Errorf("%s would count as absent", field.name)
		}
	}
}
