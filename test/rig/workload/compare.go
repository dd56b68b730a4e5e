package workload

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

// Compare returns the first difference of a score from the wanted one. Both are JSON objects.
// Numbers compare as exact fractions. The score may have more members, but no more severities.
func Compare(want, got []byte) error {
	w, err := decode(want)
	if err != nil {
		return err
	}
	g, err := decode(got)
	if err != nil {
		return err
	}
	return differ("score", w, g)
}

func decode(data []byte) (v any, err error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&v); err != nil {
		return nil, fmt.Errorf("%q is not JSON: %w", data, err)
	}
	return v, nil
}

func differ(path string, want, got any) error {
	switch want := want.(type) {
	case object:
		if got, ok := got.(object); ok && (path != "score.violation_summary" || len(got) == len(want)) {
			return differInMembers(path, want, got)
		}
	case []any:
		if got, ok := got.([]any); ok && len(got) == len(want) {
			return differInElements(path, want, got)
		}
	case json.Number:
		if got, ok := got.(json.Number); ok && exact(got).Cmp(exact(want)) == 0 {
			return nil
		}
	default:
		if got == want {
			return nil
		}
	}
	return fmt.Errorf("%s is %s, want %s", path, encode(got), encode(want))
}

func differInMembers(path string, want, got object) error {
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if _, ok := got[name]; !ok {
			return fmt.Errorf("%s.%s is missing", path, name)
		}
		if err := differ(path+"."+name, want[name], got[name]); err != nil {
			return err
		}
	}
	return nil
}

func differInElements(path string, want, got []any) error {
	for i := range want {
		if err := differ(fmt.Sprintf("%s[%d]", path, i), want[i], got[i]); err != nil {
			return err
		}
	}
	return nil
}
