package schemas

import (
	"encoding/json"
	"errors"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cloudevents/sdk-go/v2/event"
	"pgregory.net/rapid"
)

// throughSDK reads a structured record with the SDK and encoding/json, and writes its data anew.
func throughSDK(value []byte) (e event.Event, data map[string]json.RawMessage, ok bool) {
	defer func() { ok = recover() == nil && ok }() // The SDK panics on some data_base64.
	ok = json.Valid(value) && e.UnmarshalJSON(value) == nil && e.Validate() == nil && json.Unmarshal(e.Data(), &data) == nil
	return e, data, ok
}

// textOf returns a string's text, or a number's digits.
func textOf(raw json.RawMessage) string {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		text = string(raw)
	}
	return strings.TrimSpace(text)
}

func sameCount(raw json.RawMessage, n int64) bool {
	want, ok := new(big.Rat).SetString(textOf(raw))
	return (!ok && n == 0) || (ok && want.Cmp(big.NewRat(n, 1)) == 0)
}

// stricterThanSDK matches the reasons for which an envelope that the SDK takes is refused on purpose.
var stricterThanSDK = regexp.MustCompile(`appears twice|beside data|valid UTF-8|"0.3" is not supported|^data: is missing|` +
	`is (not JSON|Avro|Protobuf): |^data(_base64)?: is null|^(time|source): `)

// agreeWithSDK holds Decode to the SDK wherever the SDK has an opinion, and reports whether both accepted.
func agreeWithSDK(t *testing.T, value []byte) bool {
	t.Helper()
	var got Event
	record := &Record{Value: value, Recorded: recorded}
	err := Decode(record, &got)
	rejection, rejected := errors.AsType[*Rejection](err)
	switch {
	case err != nil && (!rejected || len(rejection.Reason) > 1000):
		t.Fatalf("%q: got %v", value, err)
	case err == nil && !json.Valid([]byte(withoutBOM(string(value)))):
		t.Fatalf("%q is not JSON, and was accepted", value)
	case err == nil && len(value) < MaxRecordBytes/8:
		accept(t, record)
	}
	sdk, data, ok := throughSDK(value)
	if !ok || strings.Contains(string(value), `"":`) { // The SDK stops reading at an empty name.
		return false
	}
	if rejected {
		if rejection.Cause == CauseMalformed && !stricterThanSDK.MatchString(rejection.Reason) {
			t.Fatalf("%q: the SDK accepts it, but: %v", value, err)
		}
		return false
	}
	wantType, _ := ParseType(sdk.Type())
	wantID := data["scan_id"]
	if wantType == ChangeRequestUpdated {
		wantID = data["change_id"]
	}
	if got.Type != wantType || (!sdk.Time().IsZero() && sdk.Time().Year() > 0 && got.Time != sdk.Time().UnixMicro()) ||
		(wantID[0] == '"' && got.ID != textOf(wantID)) || !sameCount(data["version"], got.Version) ||
		(got.HasRows && !sameCount(data["total_rows_scanned"], got.Rows)) {
		t.Fatalf("%q: got %+v, but the SDK read %v", value, got, sdk)
	}
	// The SDK's data, written anew and sent plain, must give every field the same value.
	var want Event
	rewritten, _ := json.Marshal(data) // It was just parsed.
	err = Decode(&Record{Value: rewritten, Type: wantType, Recorded: time.UnixMicro(got.Time)}, &want)
	if want.Fields, want.Survey, want.Warning = got.Fields, got.Survey, got.Warning; err != nil || got != want {
		t.Fatalf("%q: got %+v, want %+v, %v", value, got, want, err)
	}
	return true
}

func TestDecodeReadsWhatTheSDKWrites(t *testing.T) {
	ids := rapid.StringN(1, 40, -1).Filter(func(s string) bool { return strings.TrimSpace(s) != "" })
	random := rand.New(rand.NewPCG(1, 2))
	for seed := range 500 {
		at := time.Unix(random.Int64N(recorded.Unix()), random.Int64N(1e9)).In(time.FixedZone("", (random.IntN(96)-48)*900))
		scan, violation, rows := ids.Example(seed), ids.Example(seed+1000), random.Int64N(maxCount)
		data, err := json.Marshal(map[string]any{"scan_id": scan, "violation_id": violation, "severity": "High", "total_rows_scanned": rows})
		e := event.New()
		e.SetID(scan)
		e.SetSource("/d")
		e.SetType("com.acme.violation-detected")
		e.SetTime(at)
		e.SetExtension("tenant", violation)
		// The SDK writes bytes as data_base64.
		err = errors.Join(err, e.SetData(jsonType, []any{json.RawMessage(data), data}[seed%2]))
		value, marshalErr := e.MarshalJSON()
		if err != nil || marshalErr != nil {
			t.Fatal(err, marshalErr)
		}
		want := Event{
			Type: ViolationDetected, ID: strings.TrimSpace(scan), ViolationID: strings.TrimSpace(violation),
			Severity: "high", Rows: rows, HasRows: true, Time: at.UnixMicro(),
		}
		if got := accept(t, plain("", string(value))); got != want {
			t.Fatalf("%s: got %+v", value, got)
		}
	}
}

func TestDamagedRecordsAreReadAsTheSDKReadsThem(t *testing.T) {
	value, agreed := string(typicalRecords()["spaced"].Value), 0
	for i := range len(value) {
		for _, damage := range []string{"", " ", `"`, `\`, `\u0031`, "0", "9", "-", ".", "e", ",", ":", "{", "}", "\x00", "é", "\xff"} {
			for replaced := range 2 {
				if agreeWithSDK(t, []byte(value[:i]+damage+value[i+replaced:])) {
					agreed++
				}
			}
		}
	}
	if agreed < 1000 {
		t.Errorf("only %d records were compared", agreed)
	}
}

func FuzzDecode(f *testing.F) {
	for _, r := range typicalRecords() {
		f.Add(r.Value)
	}
	for _, r := range everyForm(ChangeRequestUpdated, `{"change_id":7,"version":"2.0","fields":{"a":[1,"\u00e9"]},"survey":null}`) {
		f.Add(r.Value)
	}
	f.Fuzz(func(t *testing.T, value []byte) { agreeWithSDK(t, value) })
}

func FuzzDecodeBinary(f *testing.F) {
	f.Add(typical, "violation-detected", "ce_time", "2026-03-02T09:07:32.123456+01:00")
	f.Add(`{"scan_id":1,"total_rows_scanned":1e3}`, "a.scan-updated.v1", "content-type", "application/json")
	f.Fuzz(func(t *testing.T, data, eventType, key, value string) {
		r := binary(Type(eventType), data, key, value)
		if err := Decode(r, new(Event)); err == nil {
			accept(t, r)
		} else if _, ok := errors.AsType[*Rejection](err); !ok {
			t.Fatalf("got %T", err)
		}
	})
}
