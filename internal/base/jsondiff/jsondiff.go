// Package jsondiff says in words how two scores differ.
package jsondiff

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

// Describe names the members in which a score found somewhere differs from the right one.
func Describe(found, right []byte, where string) (differences []string) {
	var got, want map[string]json.RawMessage
	if json.Unmarshal(found, &got) != nil || json.Unmarshal(right, &want) != nil {
		return []string{"its score in " + where + " is not a JSON object"}
	}
	names := map[string]json.RawMessage{}
	maps.Copy(names, got)
	maps.Copy(names, want)
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if !bytes.Equal(got[name], want[name]) {
			differences = append(differences, fmt.Sprintf("%s is %s in %s, and should be %s", name, brief(got[name]), where, brief(want[name])))
		}
	}
	return differences
}

func brief(value json.RawMessage) string {
	if value == nil {
		return "absent"
	}
	if runes := []rune(string(value)); len(runes) > 120 {
		return string(runes[:120]) + "…"
	}
	return string(value)
}
