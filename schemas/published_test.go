package schemas_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/test/rig/must"
)

func validate(t *testing.T, schema string, document []byte) error {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	compiled, err := compiler.Compile(schema)
	if err != nil {
		t.Fatal(err)
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(document))
	if err != nil {
		t.Fatalf("%s: %v", document, err)
	}
	return compiled.Validate(value)
}

func TestDocumentedExamplesAreValid(t *testing.T) {
	seen := map[schemas.Type]bool{}
	for _, block := range regexp.MustCompile("(?s)```json\n(.*?)```").FindAllSubmatch([]byte(must.Read(t, "../docs/events.md")), -1) {
		example, e := block[1], schemas.Event{Type: "score-updated"}
		if _, revision, isScore := schemas.DecodeScore(example); isScore {
			var envelope struct{ Subject string }
			var compact bytes.Buffer
			if json.Unmarshal(example, &envelope) != nil || json.Compact(&compact, example) != nil {
				t.Fatalf("%s is not JSON", example)
			}
			key, _ := schemas.ParseKey(envelope.Subject)
			data, _, _ := schemas.DecodeScore(compact.Bytes())
			if value, _ := schemas.EncodeScore(key, data, revision, false); !bytes.Equal(value, compact.Bytes()) {
				t.Errorf("%s\nis really written\n%s", example, value)
			}
		} else if err := schemas.Decode(&schemas.Record{Value: example}, &e); err != nil {
			t.Fatalf("%s: %v", example, err)
		}
		if err := validate(t, "json/"+string(e.Type)+".json", example); err != nil {
			t.Errorf("%s: %v", example, err)
		}
		seen[e.Type] = true
	}
	if len(seen) != 5 {
		t.Errorf("only these have examples: %v", seen)
	}
}

func TestSchemasAndDecodeAgree(t *testing.T) {
	values := []string{
		"null", "true", "7", "7.0", "1.5", "-1", "9007199254740992", `""`, `" "`, `"7"`, `"7.0"`, `"x"`, `"False Positive"`, `"COMPLETED"`,
		`"` + strings.Repeat("x", 257) + `"`, "[]", "{}", "",
	}
	for eventType, fields := range map[schemas.Type]map[string]string{
		schemas.ViolationDetected:    {"scan_id": "1", "violation_id": "1", "severity": `"a"`, "total_rows_scanned": "1", "rule_id": "1", "status": "null"},
		schemas.ReviewStatusChanged:  {"scan_id": "1", "violation_id": "1", "status": `"approved"`, "version": "1"},
		schemas.ScanUpdated:          {"scan_id": "1", "total_rows_scanned": "1", "status": "null"},
		schemas.ChangeRequestUpdated: {"change_id": "1", "fields": "{}", "survey": "null"},
	} {
		for varied := range fields {
			for _, value := range values {
				data := `{"other":1`
				for field, raw := range fields {
					if field == varied {
						raw = value
					}
					if raw != "" {
						data += fmt.Sprintf(",%q:%s", field, raw)
					}
				}
				record := &schemas.Record{Value: []byte(data + "}"), Type: eventType}
				envelope, ours := schemas.Envelope(record)
				schema := "json/" + string(eventType) + ".json"
				if theirs := validate(t, schema+"#/definitions/data", record.Value); (ours == nil) != (theirs == nil) {
					t.Errorf("%s: Decode says %v, and the schema %v", record.Value, ours, theirs)
				} else if ours == nil && validate(t, schema, envelope) != nil {
					t.Errorf("%s is not valid", envelope)
				}
			}
		}
	}
}

func TestRealScoresAreValid(t *testing.T) {
	rules, err := scoring.ParseRules([]byte(`risk:
  policies: [{name: P, when: {field: team, is: a}, survey: s}]
  surveys: {s: [{question: tested, rules: [{is: "no", score: 8}]}]}`))
	if err != nil {
		t.Fatal(err)
	}
	var scores [][]byte
	for _, scan := range []scoring.Scan{{}, {HasRows: true, Rows: 7, Completed: true, Severities: []scoring.SeverityCount{{Name: "high", Count: 3}, {Name: "odd", Count: 1}}}} {
		score := rules.Compliance("s", &scan)
		score.Revision = 1
		scores = append(scores, score.AppendJSON(nil))
	}
	for _, parts := range [][2]string{
		{"", "{}"}, {`{"team":"a"}`, ""}, {`{"team":"a"}`, `{"tested":false}`},
		{`{"impact":["high"],"risk":3,"planned_start_date":"soon","priority":` + strings.Repeat("[", 62) + strings.Repeat("]", 62) + `}`, ""},
	} {
		score := rules.Risk("c", &scoring.Change{Fields: scoring.Part{JSON: parts[0]}, Survey: scoring.Part{JSON: parts[1]}})
		score.Revision = 1
		scores = append(scores, score.AppendJSON(nil))
	}
	for _, data := range scores {
		value, _ := schemas.EncodeScore(schemas.Key{Kind: schemas.Scan, ID: "s"}, data, 1, false)
		if _, _, ok := schemas.DecodeScore(value); !ok {
			t.Errorf("%s cannot be read back", value)
		}
		if err := validate(t, "json/score-updated.json", value); err != nil {
			t.Errorf("%s: %v", value, err)
		}
		if validate(t, "json/score-updated.json", bytes.Replace(value, []byte("rules_version"), []byte("x"), 1)) == nil {
			t.Errorf("%s is valid without its rules_version", value)
		}
	}
}

func TestTargetsAndTheirEventsAreValid(t *testing.T) {
	rules := scoring.DefaultRules()
	for _, target := range []targets.Target{{}, {Last: targets.Scan{ID: "s", Rows: 4}}} {
		score, worst := target.Score(rules, "a/b"), (*schemas.WorstTarget)(nil)
		if score.Score != nil {
			worst = &schemas.WorstTarget{TargetID: "a/b", Score: *score.Score}
		}
		rollup := target.Contribution(rules, &score).Score(rules, "a/", worst)
		score.Revision, rollup.Revision = 1, 1
		for kind, data := range map[schemas.Kind][]byte{schemas.Target: score.AppendJSON(nil), schemas.Rollup: rollup.AppendJSON(nil)} {
			value, _ := schemas.EncodeScore(schemas.Key{Kind: kind, ID: "a/"}, data, 1, false)
			if err := validate(t, "json/target-score-updated.json", value); err != nil {
				t.Errorf("%s: %v", value, err)
			}
			if validate(t, "json/target-score-updated.json", bytes.Replace(value, []byte("score_status"), []byte("x"), 1)) == nil {
				t.Errorf("%s is valid without its band", value)
			}
		}
	}
	for members, valid := range map[string]bool{
		`"target_id":"t","status":"Fixed"`: true, `"target_id":{},"status":"fixed"`: false, `"target_id":{},"scan_id":1,"status":"resolved","until":1`: true,
		`"scan_id":1,"status":"Risk Accepted","until":"2026-06-30","note":7`: true, `"scan_id":1,"status":"risk_accepted","until":"June"`: false,
		`"scan_id":1,"status":"accepted"`: false, `"scan_id":null,"target_id":7,"status":"approved"`: true,
	} {
		record := &schemas.Record{Value: []byte(`{"violation_id":1,` + members + "}"), Type: schemas.ReviewStatusChanged}
		ours, theirs := schemas.Decode(record, new(schemas.Event)), validate(t, "json/review-status-changed.json#/definitions/data", record.Value)
		if (ours == nil) != valid || (theirs == nil) != valid {
			t.Errorf("%s: Decode says %v, and the schema %v", members, ours, theirs)
		}
	}
}

func TestAsyncAPIPointsToEverySchema(t *testing.T) {
	type reference struct {
		Ref string `yaml:"$ref"`
	}
	var document struct {
		Channels map[string]struct {
			Messages map[string]struct{ Payload reference }
		}
		Operations map[string]struct{ Channel reference }
	}
	if err := yaml.Unmarshal([]byte(must.Read(t, "asyncapi.yaml")), &document); err != nil {
		t.Fatal(err)
	}
	payloads := 0
	for _, operation := range document.Operations {
		name := strings.TrimPrefix(operation.Channel.Ref, "#/channels/")
		if len(document.Channels[name].Messages) == 0 {
			t.Errorf("%s has no message", operation.Channel.Ref)
		}
		if schema := document.Channels[name].Messages[name].Payload.Ref; schema != "" {
			if payloads++; validate(t, schema, []byte("{}")) == nil {
				t.Errorf("%s accepts an empty event", schema)
			}
		}
	}
	if payloads != 6 {
		t.Errorf("%d channels have a schema", payloads)
	}
}
