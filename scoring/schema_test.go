package scoring

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"sigs.k8s.io/yaml"

	"github.com/scorestream/scorestream/internal/files/rulesfile"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestTheSchemaAgreesWithTheParser(t *testing.T) {
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(rulesfile.Schema))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("rules.json", document); err != nil {
		t.Fatal(err)
	}
	schema := compiler.MustCompile("rules.json")
	validate := func(text string) error {
		converted, err := yaml.YAMLToJSON([]byte(text))
		if err != nil {
			t.Fatalf("%v in:\n%s", err, text)
		}
		instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(converted))
		if err != nil {
			t.Fatal(err)
		}
		return schema.Validate(instance)
	}

	good := []string{
		"", "risk:\ncompliance: {bands: {good: '90'}}", everyKey, teamRules, floorRules, recountRules, rulesfile.Starter, must.Read(t, "../examples/rules.yaml"),
		withPolicy("name: 2026, when: null, profile: standard, survey: null, weightage: {profile: 100}"),
	}
	good = append(good, strings.Replace(withProfile(""), "[]", strings.ReplaceAll("\n"+string(builtInProfile), "\n", "\n      "), 1))
	for _, c := range operatorCases {
		good = append(good, withRule(c.rule+", score: 1"), withWhen("{field: f, "+c.rule+"}"))
	}
	for _, text := range good {
		mustParse(t, text)
		if err := validate(text); err != nil {
			t.Errorf("%v\nfor:\n%s", err, text)
		}
	}
	for _, file := range misshapen {
		if validate(file.text) == nil {
			t.Errorf("the schema accepts:\n%s", file.text)
		}
	}

	definitions := document.(map[string]any)["definitions"].(map[string]any)
	listed := definitions["testKey"].(map[string]any)["enum"].([]any)
	if !slices.EqualFunc(listed, testKeys, func(a any, b string) bool { return a == b }) {
		t.Errorf("the schema lists %v, and the parser %v", listed, testKeys)
	}
}
