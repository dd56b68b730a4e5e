package web

import (
	"encoding/json"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/names"
)

// edited returns a change's fields or survey with the members of edits in place of those of the
// same names. A null removes one. Either object may be "", which stands for none.
func edited(object, edits string) string {
	if edits == "" || edits == "{}" {
		return object
	}
	paths := map[string]bool{}
	for name := range jsonscan.Members(edits) {
		paths[names.NormalizePath(name)] = true
	}
	var out jsonscan.Object
	if object != "" {
		out = without(object, "", paths)
	}
	for name, v := range jsonscan.Members(edits) {
		if !v.Absent() {
			out.Add(name, v.Raw)
		}
	}
	return string(out.Close())
}

// without drops the members at some paths. It follows a dot as rules do, or a nested value would stand in for a removed one.
func without(object, prefix string, paths map[string]bool) (rest jsonscan.Object) {
	for name, v := range jsonscan.Members(object) {
		if path := prefix + names.NormalizePath(name); !paths[path] {
			rest.Add(name, within(v.Raw, path+".", paths))
		}
	}
	return rest
}

func within(value, prefix string, paths map[string]bool) string {
	var elements []json.RawMessage
	if value[0] == '{' {
		rest := without(value, prefix, paths)
		return string(rest.Close())
	}
	if value[0] != '[' || json.Unmarshal([]byte(value), &elements) != nil {
		return value
	}
	kept := make([]string, len(elements))
	for i, element := range elements {
		kept[i] = within(string(element), prefix, paths)
	}
	return "[" + strings.Join(kept, ",") + "]"
}
