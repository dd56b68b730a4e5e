package registry

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/twmb/avro"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

func open(format string, payload []byte, texts ...string) (string, *schemas.Rejection) {
	opened, rejection := compile("1", (&Definition{Format: format, Texts: texts}).encode()).open(&schemas.Record{}, payload)
	return string(opened.Value), rejection
}

func rowOf(column, kind string) string {
	return fmt.Sprintf(`{"type":"record","name":"Row","namespace":"db.a-table","fields":[{"name":%q,"type":%s}]}`, column, kind)
}

func encode(t *testing.T, schema string, value any) []byte {
	t.Helper()
	payload, err := avro.MustParse(schema, avro.WithLaxNames(nil)).Encode(value)
	must.Succeed(t, err)
	return payload
}

func TestAvroValues(t *testing.T) {
	const variable = `{"type":"record","name":"VariableScaleDecimal","namespace":"io.debezium.data","fields":[{"name":"scale","type":"int"},{"name":"value","type":"bytes"}]}`
	for _, c := range []struct {
		kind         string
		value        any
		want, reason string
	}{
		{kind: `"long"`, value: int64(math.MinInt64), want: "-9223372036854775808"},
		{kind: `"float"`, value: float32(0.1), want: "0.1"},
		{kind: `{"type":"int","logicalType":"date"}`, value: 20514, want: `"2026-03-02"`},
		{kind: `{"type":"long","logicalType":"timestamp-nanos"}`, value: 1, want: `"1970-01-01T00:00:00.000000001Z"`},
		{kind: `{"type":"long","logicalType":"local-timestamp-millis"}`, value: 1, want: `"1970-01-01T00:00:00.001"`},
		{kind: `{"type":"long","connect.name":"io.debezium.time.MicroTimestamp"}`, value: 1, want: `"1970-01-01T00:00:00.000001"`},
		{kind: `{"type":"string","connect.name":"io.debezium.data.Json"}`, value: `{"a": 1}`, want: `{"a":1}`},
		{kind: `{"type":"fixed","name":"D","size":4,"logicalType":"decimal","precision":8,"scale":3}`, value: big.NewRat(-5, 4), want: "-1.250"},
		{kind: `{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}`, value: [16]byte{15: 1}, want: `"00000000-0000-0000-0000-000000000001"`},
		{kind: variable, value: map[string]any{"scale": 1, "value": []byte{15}}, want: "1.5"},
		{kind: `"bytes"`, value: []byte("a"), reason: "version: is bytes"},
		{kind: `"double"`, value: math.NaN(), reason: "version: is NaN"},
		{kind: `"string"`, value: "\xff", reason: "version: is not valid UTF-8"},
		{kind: `{"type":"long","logicalType":"fortnights"}`, value: 1, reason: `logical type "fortnights"`},
		{kind: `{"type":"long","logicalType":"timestamp-millis"}`, value: int64(math.MaxInt64), reason: "out of range"},
	} {
		schema := rowOf("version", c.kind)
		payload := encode(t, schema, map[string]any{"version": c.value})
		got, rejection := open("", payload, schema)
		switch {
		case c.reason == "" && got != `{"version":`+c.want+`}`:
			t.Errorf("%s: got %s, %v", c.kind, got, rejection)
		case c.reason != "" && (rejection == nil || !strings.Contains(rejection.Reason, c.reason)):
			t.Errorf("%s: got %s, %v", c.kind, got, rejection)
		case c.reason != "":
			if got, rejection := open("", payload, rowOf("ignored", c.kind)); got != `{"ignored":null}` {
				t.Errorf("%s in a column that is ignored: got %s, %v", c.kind, got, rejection)
			}
		}
	}
}

func TestDebeziumInAvro(t *testing.T) {
	// The default does not fit the first branch, as in what some converters register.
	row := strings.Replace(rowOf("until", `["null",{"type":"int","connect.name":"io.debezium.time.Date"}]`), `}]}]}`, `}],"default":0}]}`, 1)
	const envelope = `{"type":"record","name":"Envelope","namespace":"db.a-table","fields":[
		{"name":"before","type":["null","Row"]},{"name":"after","type":["null","db.a-table.Row"]},{"name":"op","type":"string"}]}`
	if got, rejection := open("", []byte("\x00\x02\x02\x02\x02r"), row, envelope); got != `{"until":"1970-01-02"}` {
		t.Errorf("a snapshot's read gave %s, %v", got, rejection)
	}
	if _, rejection := open("", []byte("\x02\x00\x00\x02d"), row, envelope); rejection == nil || rejection.Cause != schemas.CauseDeletedRow {
		t.Errorf("a delete gave %v", rejection)
	}
}

const treeSchema = `{"type":"record","name":"Tree","namespace":"a","fields":[
	{"name":"n","type":"long"},{"name":"f","type":"double"},{"name":"b","type":"boolean"},
	{"name":"e","type":{"type":"enum","name":"E","namespace":"b","symbols":["X","Y"]}},{"name":"again","type":"b.E"},
	{"name":"m","type":{"type":"map","values":["null","string"]}},{"name":"children","type":{"type":"array","items":"Tree"}}]}`

func randomTree(r *rand.Rand, depth int) map[string]any {
	texts, children := map[string]any{}, []any{}
	for range r.IntN(3) {
		texts[string(rune(r.IntN(0x300)))] = []any{nil, strings.Repeat(string(rune(r.IntN(0x3000))), r.IntN(100))}[r.IntN(2)]
	}
	for range r.IntN(depth) {
		children = append(children, randomTree(r, depth-1))
	}
	symbol := func() string { return []string{"X", "Y"}[r.IntN(2)] }
	return map[string]any{"n": r.Int64N(1<<50) - 1<<49, "f": r.NormFloat64(), "b": r.IntN(2) == 0, "e": symbol(), "again": symbol(), "m": texts, "children": children}
}

// agreeWithLibrary reports whether the payload was read. What is read must be what the library reads.
func agreeWithLibrary(t *testing.T, s *schema, library *avro.Schema, payload []byte) bool {
	t.Helper()
	text, err := s.toJSON(payload)
	if err != nil {
		return false
	}
	var decoded, got, want any
	must.Succeed(t, json.Unmarshal([]byte(text), &got))
	if rest, err := library.Decode(payload, &decoded); err != nil || len(rest) > 0 {
		t.Fatalf("%q gave %s, but the library says %v", payload, text, err)
	}
	// The library's strings may be invalid UTF-8, and its numbers NaN.
	if written, err := json.Marshal(decoded); err == nil && !strings.Contains(string(written), `\ufffd`) {
		if must.Succeed(t, json.Unmarshal(written, &want)); !reflect.DeepEqual(got, want) {
			t.Fatalf("%q gave %s, want %s", payload, text, written)
		}
	}
	return true
}

func TestAvroAgreesWithTheLibrary(t *testing.T) {
	r, s, library := rand.New(rand.NewPCG(1, 2)), compile("1", (&Definition{Texts: []string{treeSchema}}).encode()), avro.MustParse(treeSchema)
	for range 2000 {
		payload, err := library.Encode(randomTree(r, 4))
		if must.Succeed(t, err); !agreeWithLibrary(t, s, library, payload) {
			t.Fatalf("%q was rejected", payload)
		}
		if agreeWithLibrary(t, s, library, payload[:r.IntN(len(payload))]) || agreeWithLibrary(t, s, library, append(payload, 0)) {
			t.Fatalf("%q was read with bytes missing or added", payload)
		}
		payload[r.IntN(len(payload))] = byte(r.IntN(256))
		agreeWithLibrary(t, s, library, payload)
	}
}

func TestAvroStaysWithinTheLimits(t *testing.T) {
	list := func(items string) string { return rowOf("x", `{"type":"array","items":`+items+`}`) }
	if got, rejection := open("", []byte("\x03\x04\x02\x04\x02\x06\x00"), list(`"int"`)); got != `{"x":[1,2,3]}` {
		t.Errorf("blocks with and without a size gave %s, %v", got, rejection)
	}
	for reason, c := range map[string]struct{ schema, payload string }{
		"is not Avro of the schema": {list(`"null"`), "\xfe\xff\xff\xff\xff\xff\xff\xff\x7f\x00"},
		"64 levels":                 {rowOf("x", `["null","Row"]`), strings.Repeat("\x02", 100_000) + "\x00"},
		"1 MiB":                     {list(`"boolean"`), "\x80\x80\x20" + strings.Repeat("\x00", 1<<18+1)},
	} {
		if _, rejection := open("", []byte(c.payload), c.schema); rejection == nil || !strings.Contains(rejection.Reason, reason) {
			t.Errorf("got %v, want %q", rejection, reason)
		}
	}
}

func TestJSONSchemaGivesConnectsLogicalTypes(t *testing.T) {
	const schema = `{"title":"Envelope","properties":{"after":{"oneOf":[{"type":"null"},{"$ref":"#/definitions/Row"}]}},"definitions":{"Row":{"properties":{
		"parent":{"$ref":"#/definitions/Row"},"version":{"title":"The version","type":"integer"},
		"scan_id":{"type":"number","title":"org.apache.kafka.connect.data.Decimal","connect.type":"bytes","connect.parameters":{"scale":"0"}},
		"until":{"oneOf":[{"type":"null"},{"type":"integer","title":"io.debezium.time.Date","connect.type":"int32"}]}}}}}`
	got, rejection := open("JSON", []byte(`{"op":"c","after":{"scan_id":"Bw==","version":3,"until":1,"parent":{"until":2}}}`), schema)
	if got != `{"scan_id":7,"version":3,"until":"1970-01-02","parent":{"until":"1970-01-03"}}` {
		t.Errorf("got %s, %v", got, rejection)
	}
}
