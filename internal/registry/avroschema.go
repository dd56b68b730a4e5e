package registry

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/twmb/avro"

	"github.com/scorestream/scorestream/internal/base/connect"
)

// avroType is a node of an Avro schema whose references are resolved.
type avroType struct {
	kind string
	// logical is Avro's name for the logical type, or else Connect's.
	logical     string
	size, scale int
	// names are a record's fields or an enum's symbols.
	names []string
	// children are the types of a record's fields, a union's branches, or the one of an array's or map's items.
	children []*avroType
}

// compileAvro returns the reader of the last of some schemas, which may refer to those before it.
func compileAvro(texts []string) (func([]byte) (string, error), error) {
	var cache avro.SchemaCache
	var parsed *avro.Schema
	for _, text := range texts {
		var err error
		// Registries take names that Avro's grammar does not, such as Debezium's with a hyphen.
		if parsed, err = cache.Parse(text, avro.WithLaxNames(nil)); err != nil {
			return nil, fmt.Errorf("is no valid Avro schema: %.200q", err.Error())
		}
	}
	root := namedTypes{}.link(parsed.Root(), "")
	return func(payload []byte) (string, error) { return readAvro(root, payload) }, nil
}

// namedTypes holds the records, enums and fixed types of a schema, by full name.
type namedTypes map[string]*avroType

func fullName(name, namespace string) string {
	if strings.Contains(name, ".") || namespace == "" {
		return strings.TrimPrefix(name, ".")
	}
	return namespace + "." + name
}

// slot returns the type of a name, which a reference may ask for before it is filled in.
func (named namedTypes) slot(name string) *avroType {
	if named[name] == nil {
		named[name] = &avroType{}
	}
	return named[name]
}

func (named namedTypes) link(node *avro.SchemaNode, namespace string) *avroType {
	t := &avroType{}
	switch node.Type {
	case "record", "error", "enum", "fixed":
		name := fullName(node.Name, node.Namespace)
		t, namespace = named.slot(name), name[:max(0, strings.LastIndexByte(name, '.'))]
		if name == connect.VariableDecimalType {
			t.logical = name
		}
	case "null", "boolean", "int", "long", "float", "double", "bytes", "string", "array", "map", "union":
	default:
		if name := fullName(node.Type, namespace); named[name] != nil || named[node.Type] == nil {
			return named.slot(name)
		}
		return named[node.Type]
	}
	connectName, _ := node.Props["connect.name"].(string)
	t.kind, t.logical, t.size, t.scale = node.Type, cmp.Or(t.logical, node.LogicalType, connectName), node.Size, node.Scale
	switch node.Type {
	case "record", "error":
		for i := range node.Fields {
			t.names, t.children = append(t.names, node.Fields[i].Name), append(t.children, named.link(&node.Fields[i].Type, namespace))
		}
	case "union":
		for i := range node.Branches {
			t.children = append(t.children, named.link(&node.Branches[i], namespace))
		}
	case "enum":
		t.names = node.Symbols
	case "array":
		t.children = []*avroType{named.link(node.Items, namespace)}
	case "map":
		t.children = []*avroType{named.link(node.Values, namespace)}
	}
	return t
}

// isVariableDecimal reports whether the type is Debezium's record of a scale and an unscaled value.
func (t *avroType) isVariableDecimal() bool {
	return t.logical == connect.VariableDecimalType && t.kind == "record" && len(t.children) == 2 && t.children[0].kind == "int" && t.children[1].kind == "bytes"
}
