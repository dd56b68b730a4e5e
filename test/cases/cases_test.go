package cases

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCompareFindsEveryKindOfDifference(t *testing.T) {
	const expected = `{"scan_id":"s","score":83.0,"reason":null,"violation_summary":{"high":1},"list":[{"a":"x"}]}`
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "expected.jsonl"), []byte(expected), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Load(folder)
	if err != nil {
		t.Fatal(err)
	}
	if err := c.Compare([]byte(strings.NewReplacer("83.0", `83,"more":1`, `"x"`, `"x","b":2`, `"reason":null,`, "").Replace(expected))); err != nil {
		t.Error(err)
	}
	for old, changed := range map[string]string{
		"83.0": `"83.0"`, "83": "84", `"score":83.0,`: "", "null": `"why"`, `"high":1`: `"high":1,"low":1`, `"x"`: `"y"`, "}]": "},{}]",
		`"s"`: `"t"`, "]}": "]}" + expected, `{"scan_id"`: `{"change_id":"c"}{"scan_id"`,
	} {
		if c.Compare([]byte(strings.Replace(expected, old, changed, 1))) == nil {
			t.Errorf("%s passed for %s", changed, old)
		}
	}
	if c.CompareRejected(c.Events+":3: bad\n") == nil {
		t.Error("an unexpected rejection passed")
	}
}
