package schemas

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/cloudevents/sdk-go/v2/binding/spec"
	"github.com/cloudevents/sdk-go/v2/event"
	"pgregory.net/rapid"
)

const sampleRevision = 1766190000000001

func sampleCompliance() *ComplianceScore {
	return &ComplianceScore{
		Kind: "compliance", ScanID: "s1", Score: new(Points(9788)), Rows: new(int64(1000)),
		ViolationSummary: map[string]int64{"low": 1, "critical": 15, "high": 5, "medium": 5, "blocker": 2}, FalsePositives: 15,
		WeightedViolations: "21.25", Band: "good", Color: "green", ScanStatus: "running", RulesVersion: "9f2c41d0", Revision: sampleRevision,
	}
}

func parsed(t interface{ Fatalf(string, ...any) }, text []byte) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return value
}

func TestPoints(t *testing.T) {
	for text, points := range map[string]Points{"97.88": 9788, "83": 8300, "70.5": 7050, "0.05": 5, "0": 0, "-0.5": -50} {
		if points.String() != text {
			t.Errorf("%d is written %s", int(points), points)
		}
	}
	for want := range Points(10001) {
		var got Points
		if err := json.Unmarshal([]byte(want.String()), &got); err != nil || got != want {
			t.Fatalf("%s: got %s, %v", want, got, err)
		}
	}
	for _, text := range []string{"1.005", "1e99", `"1"`} {
		if json.Unmarshal([]byte(text), new(Points)) == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}

func TestComplianceScoreKeepsItsKeyOrder(t *testing.T) {
	want := `{"kind":"compliance","scan_id":"s1","compliance_score":97.88,"total_rows_scanned":1000,` +
		`"violation_summary":{"critical":15,"high":5,"medium":5,"blocker":2,"low":1},"false_positives":15,"weighted_violations":21.25,` +
		`"unweighted_severities":[],"score_status":"good","color":"green","scan_status":"running","rules_version":"9f2c41d0","revision":1766190000000001}`
	if got := sampleCompliance().AppendJSON(nil); string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestAppendJSONEqualsEncodingJSON(t *testing.T) {
	numbers := rapid.SampledFrom([]json.Number{"", "0", "21.25"})
	values := rapid.SampledFrom([]json.RawMessage{nil, []byte(`"a b"`), []byte(`[1, {"a": null}]`)})
	config := rapid.MakeConfig{Types: map[reflect.Type]*rapid.Generator[any]{
		reflect.TypeFor[json.Number](): numbers.AsAny(), reflect.TypeFor[json.RawMessage](): values.AsAny(),
	}}
	for seed := range 200 {
		compliance := rapid.MakeCustom[ComplianceScore](config).Example(seed)
		for _, name := range []string{"critical", "high", "medium", "\xff\u2028"} {
			compliance.ViolationSummary[name] = int64(seed)
		}
		risk := rapid.MakeCustom[RiskScore](config).Example(seed)
		for _, score := range []interface{ AppendJSON([]byte) []byte }{&compliance, &risk} {
			want, err := json.Marshal(score)
			if got := score.AppendJSON(nil); err != nil || !reflect.DeepEqual(parsed(t, got), parsed(t, want)) {
				t.Fatalf("got  %s\nwant %s, %v", got, want, err)
			}
		}
	}
}

// sdkEvent reads a record as the SDK's Kafka bindings do.
func sdkEvent(value []byte, headers []Header) (e event.Event, err error) {
	if len(headers) <= 1 {
		if err := e.UnmarshalJSON(value); err != nil {
			return e, err
		}
		return e, e.Validate()
	}
	version := spec.WithPrefix("ce_").Version("1.0")
	e = event.Event{Context: version.NewContext(), DataEncoded: value}
	for _, h := range headers {
		if h.Key == "content-type" {
			e.SetDataContentType(string(h.Value))
		} else if err := version.SetAttribute(e.Context, h.Key, string(h.Value)); err != nil {
			return e, err
		}
	}
	return e, e.Validate()
}

func TestScoreEventsAreReadByTheSDKAndByUs(t *testing.T) {
	for _, id := range []string{"s1", "Größe 😀", "a\x00\n\x1b\u2028b", `","data":{"kind":"risk"}\`, strings.Repeat("\x01", 256)} {
		for _, inBinary := range []bool{false, true} {
			score, key := sampleCompliance(), Key{Kind: Scan, ID: id}
			score.ScanID = id
			want := score.AppendJSON(nil)
			value, headers := EncodeScore(key, want, sampleRevision, inBinary)
			e, err := sdkEvent(value, headers)
			if err != nil || e.Subject() != key.String() || e.ID() != key.String()+"@1766190000000001" || e.Type() != "score-updated" ||
				e.Source() != "/scorestream" || e.Time().UnixMicro() != sampleRevision || !bytes.Equal(e.Data(), want) {
				t.Errorf("%s: the SDK read %v, %v", value, e, err)
			}
			if data, revision, ok := DecodeScore(value); !ok || revision != sampleRevision || !bytes.Equal(data, want) {
				t.Errorf("%s: got %s, %d, %v", value, data, revision, ok)
			}
		}
	}
}

func TestDecodeScoreRefusesJunk(t *testing.T) {
	for _, value := range []string{
		"", "null", "{}", `{"revision":1}`, `{"kind":"risk"}`, `{"kind":"risk","revision":1}x`, `{"kind":"risk","revision":1`,
		`{"kind":"risk","revision":9007199254740992}`, `{"kind":"risk","revision":-1}`, `{"type":"score-updated","data":1}`,
		`{"type":"other","data":{"kind":"risk","revision":1}}`,
	} {
		if _, _, ok := DecodeScore([]byte(value)); ok {
			t.Errorf("%s was accepted", value)
		}
	}
}

func FuzzDecodeScore(f *testing.F) {
	data := sampleCompliance().AppendJSON(nil)
	value, _ := EncodeScore(Key{Kind: Scan, ID: "s1"}, data, sampleRevision, false)
	f.Add(data)
	f.Add(value)
	f.Fuzz(func(t *testing.T, value []byte) {
		if data, revision, ok := DecodeScore(value); ok && (!json.Valid(value) || !json.Valid(data) || revision < 1) {
			t.Fatalf("accepted with %s and revision %d", data, revision)
		}
	})
}

func BenchmarkScore(b *testing.B) {
	score, key := sampleCompliance(), Key{Kind: Scan, ID: "0b0e7a52-6f0c-4c4e-9a55-0f1f6f1f7a10"}
	data := score.AppendJSON(nil)
	value, _ := EncodeScore(key, data, sampleRevision, false)
	for name, step := range map[string]func(){
		"append": func() { data = score.AppendJSON(data[:0]) },
		"encode": func() { EncodeScore(key, data, sampleRevision, false) },
		"decode": func() { DecodeScore(value) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				step()
			}
		})
	}
}
