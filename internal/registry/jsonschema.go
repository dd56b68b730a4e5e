package registry

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// compileJSONSchema returns a reader that does not validate, since an event has rules of its own.
// It needs the schema only for the logical types that Kafka Connect's converter notes there.
func compileJSONSchema(text string) (func([]byte) (string, error), error) {
	t := translator{references: map[string]*connect.Schema{}}
	if err := json.Unmarshal([]byte(text), &t.root); err != nil {
		return nil, fmt.Errorf("is no valid JSON Schema: %w", err)
	}
	types := t.translate(t.root)
	return func(payload []byte) (string, error) {
		value := string(payload)
		scanner := jsonscan.New(value)
		v := scanner.Value(maxDepth)
		if err := scanner.End(); errors.Is(err, jsonscan.ErrTooDeep) {
			return "", errTooDeep
		} else if err != nil {
			return "", fmt.Errorf("value: names a JSON Schema, but is not valid JSON: %w", err)
		}
		return types.Convert(v.Raw)
	}, nil
}

// translator turns a JSON Schema into Connect's kind.
type translator struct {
	root       any
	references map[string]*connect.Schema
}

func (t *translator) translate(tree any) *connect.Schema {
	node, ok := tree.(map[string]any)
	if !ok {
		return nil
	}
	if reference, ok := node["$ref"].(string); ok {
		return t.follow(reference)
	}
	if branches, ok := node["oneOf"].([]any); ok && len(branches) == 2 {
		for i, branch := range branches {
			if member(branch, "type") == "null" {
				return t.translate(branches[1-i])
			}
		}
	}
	s := &connect.Schema{Items: t.translate(node["items"]), Values: t.translate(node["additionalProperties"])}
	s.Type, _ = node["connect.type"].(string)
	s.Parameters.Scale, _ = member(node["connect.parameters"], "scale").(string)
	// Other schemas than Connect's have titles that are only prose.
	if title, _ := node["title"].(string); strings.HasPrefix(title, "org.apache.kafka.connect.") || strings.HasPrefix(title, "io.debezium.") {
		s.Name = title
	}
	properties, _ := node["properties"].(map[string]any)
	for name, property := range properties {
		s.Fields = append(s.Fields, connect.Field{Key: name, Schema: t.translate(property)})
	}
	return s
}

// follow resolves a reference within the schema, which may lead back to itself.
func (t *translator) follow(reference string) *connect.Schema {
	pointer, local := strings.CutPrefix(reference, "#")
	if s, begun := t.references[reference]; begun || !local {
		return s
	}
	s, node := &connect.Schema{}, t.root
	t.references[reference] = s
	for _, name := range strings.Split(pointer, "/")[1:] {
		node = member(node, name)
	}
	if target := t.translate(node); target != nil {
		*s = *target
	}
	return s
}

func member(tree any, name string) any {
	node, _ := tree.(map[string]any)
	return node[name]
}
