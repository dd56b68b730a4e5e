package jsontree

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"
)

func plain(n Node) any {
	switch n.Kind {
	case Bool:
		return n.Text == "true"
	case Number:
		return json.Number(n.Text)
	case String:
		return n.Text
	case Array:
		list := []any{}
		for _, child := range n.Children {
			list = append(list, plain(child))
		}
		return list
	case Object:
		object := map[string]any{}
		for _, child := range n.Children {
			object[child.Key] = plain(child)
		}
		return object
	}
	return nil
}

func FuzzAgreesWithTheStandardLibrary(f *testing.F) {
	for _, seed := range []string{
		`{}`, ` { "a" : [ 1.50 , [ ] , [[null], "],"] , {"b":false} ] , "\u00e9\n" : "\ud800" , "c":1, "c":true } `,
		`[]`, `null`, ``, `{"a":[1,]}`, `{"a":[1}`, `{"a":1}x`, `{"a":01}`, `{"a"`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := ParseObject(text)
		if !utf8.ValidString(text) || strings.Count(text, "[")+strings.Count(text, "{") > maxDepth {
			return // The two repair and limit these differently.
		}
		var want map[string]any
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		valid := json.Valid([]byte(text)) && decoder.Decode(&want) == nil && want != nil
		if ok != valid || ok && !reflect.DeepEqual(plain(got), want) {
			t.Errorf("got %v, %t; want %v, %t", plain(got), ok, want, valid)
		}
	})
}

func TestDepthIsBounded(t *testing.T) {
	for depth, want := range map[int]bool{64: true, 100_000: false} {
		if _, ok := ParseObject(`{"a":` + strings.Repeat("[", depth) + strings.Repeat("]", depth) + `}`); ok != want {
			t.Errorf("at depth %d, ok = %t", depth, ok)
		}
	}
}
