package jsonscan

import (
	"bytes"
	"encoding/json"
	"maps"
	"strings"
	"testing"
	"unicode/utf8"
)

func agreeWithEncodingJSON(t *testing.T, text string) {
	t.Helper()
	valid := json.Valid([]byte(text))
	if err := Validate(text); (err == nil) != valid {
		t.Fatalf("%q: got %v, but valid is %t", text, err, valid)
	}
	if s := New(text); s.Enter() {
		got, want := map[string]string{}, map[string]string{}
		for key, ok := s.Key(); ok; key, ok = s.Key() {
			got[key] = s.Value(anyDepth - 1).Raw
		}
		var members map[string]json.RawMessage
		_ = json.Unmarshal([]byte(text), &members) // Validity is checked below.
		for key, raw := range members {
			want[key] = string(raw)
		}
		if (s.End() == nil) != valid || (valid && utf8.ValidString(text) && !maps.Equal(got, want)) {
			t.Fatalf("%q: got %q, %v", text, got, s.End())
		}
	}
	var compact bytes.Buffer
	if valid && (json.Compact(&compact, []byte(text)) != nil || Compact(text) != compact.String()) {
		t.Fatalf("%q: compacted to %q", text, Compact(text))
	}
	var want, back string
	if s := New(text); json.Unmarshal([]byte(text), &want) == nil && strings.Contains(text, `"`) {
		if got, whole := s.Value(0).Text(); (whole && got != want) || (!whole && !strings.ContainsRune(want, utf8.RuneError)) {
			t.Fatalf("%q: got %q, %t", text, got, whole)
		}
	}
	if err := json.Unmarshal(AppendString(nil, text), &back); err != nil || back != string([]rune(text)) {
		t.Fatalf("%q was written as %s", text, AppendString(nil, text))
	}
}

var samples = []string{
	` {"key of some length": [1, -0.5e+10, true, false, null, {}], "\u00e9\n": {"a": "b"}, "": "é"} `,
	`"plain text, then \" \\ \/ \ud83d\ude00 \udc00 and more"`, `-10.25E-3`, `[[], [{}]]`,
}

func TestEveryOneByteChangeIsJudgedAsEncodingJSONJudgesIt(t *testing.T) {
	for _, sample := range samples {
		for i := range len(sample) {
			agreeWithEncodingJSON(t, sample[:i])
			agreeWithEncodingJSON(t, sample[:i]+sample[i+1:])
			for c := range 256 {
				agreeWithEncodingJSON(t, sample[:i]+string([]byte{byte(c)})+sample[i+1:])
			}
		}
	}
}

func FuzzScanner(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample)
	}
	f.Fuzz(agreeWithEncodingJSON)
}
