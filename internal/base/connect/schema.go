package connect

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// Schema is as much of a Connect schema as says how a value is encoded. A nil one leaves a value as it is.
type Schema struct {
	Type string
	// Name is the logical type.
	Name          string
	Parameters    struct{ Scale string }
	Fields        []Field
	Items, Values *Schema
}

// Field is a member of a struct.
type Field struct {
	Key string `json:"field"`
	*Schema
}

// parsed remembers some schemas, since every record repeats its own, at many times the size of its data.
var (
	parsed [64]atomic.Pointer[parsedSchema]
	seed   = maphash.MakeSeed()
)

type parsedSchema struct {
	text   string
	schema *Schema
}

func parseSchema(text string) (schema *Schema, err error) {
	slot := &parsed[maphash.String(seed, text)%uint64(len(parsed))]
	if known := slot.Load(); known != nil && known.text == text {
		return known.schema, nil
	}
	if json.Unmarshal([]byte(text), &schema) != nil || (schema != nil && schema.Type == "") {
		return nil, errors.New("schema: stands beside a payload, but is no schema of Kafka Connect")
	}
	if len(text) < 64<<10 {
		slot.Store(&parsedSchema{strings.Clone(text), schema})
	}
	return schema, nil
}

// Convert returns a JSON value with its logical types spelt out.
func (s *Schema) Convert(value string) (string, error) { return s.convert(make([]string, 0, 4), value) }

func (s *Schema) convert(path []string, value string) (converted string, err error) {
	if s == nil || value == "null" {
		return value, nil
	}
	scanner := jsonscan.New(value)
	switch v := scanner.Value(maxDepth); {
	case v.Raw == "":
		return value, nil // The decoder of events says what is wrong with it.
	case v.IsObject() && s.Name == VariableDecimalType:
		converted, err = variableDecimal(v.Raw)
	case v.IsObject():
		return s.convertMembers(path, v.Raw)
	case v.Raw[0] == '[' && s.Type == "map":
		err = errors.New("is a map whose keys are not strings")
	case v.Raw[0] == '[':
		return s.convertItems(path, v.Raw)
	case v.IsNumber():
		converted, err = Number(s.Name, v.Raw)
	case s.Name == DecimalType:
		converted, err = encodedDecimal(v, s.Parameters.Scale)
	case s.Type == "bytes":
		err = ErrBytes
	case s.Name == JSONType:
		converted = embedded(v)
	default:
		converted = v.Raw
	}
	if err != nil {
		return "null", Unreadable(path, err)
	}
	return converted, nil
}

func (s *Schema) convertMembers(path []string, object string) (string, error) {
	var converted jsonscan.Object
	for name, v := range jsonscan.Members(object) {
		schema := s.Values
		if i := slices.IndexFunc(s.Fields, func(f Field) bool { return f.Key == name }); i >= 0 {
			schema = s.Fields[i].Schema
		}
		value, err := schema.convert(append(path, name), v.Raw)
		if err != nil {
			return "", err
		}
		converted.Add(name, value)
	}
	return string(converted.Close()), nil
}

func (s *Schema) convertItems(path []string, list string) (string, error) {
	var items []json.RawMessage
	err := json.Unmarshal([]byte(list), &items)
	converted := make([]string, len(items))
	for i := 0; i < len(items) && err == nil; i++ {
		converted[i], err = s.Items.convert(path, string(items[i]))
	}
	return "[" + strings.Join(converted, ",") + "]", err
}

func encodedDecimal(v jsonscan.Value, scale string) (string, error) {
	text, _ := v.Text()
	unscaled, err := base64.StdEncoding.DecodeString(text)
	places, scaleErr := strconv.Atoi(scale)
	if err != nil || scaleErr != nil {
		return "", errors.New("is a decimal, but is not in base64 or has no scale")
	}
	return Decimal(unscaled, places)
}
