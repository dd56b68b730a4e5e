package registry

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/schemas"
)

// maxDefinitionBytes lets a definition fit in a record, under a broker's default limit.
const maxDefinitionBytes = 512 << 10

// Definition is all that is needed to read the values of a schema. Its JSON is stored, so those names never change.
type Definition struct {
	// Format is JSON or PROTOBUF, or for Avro either AVRO or empty.
	Format string `json:"format"`
	// Texts holds the schemas that it refers to, and last itself.
	Texts     []string `json:"texts"`
	Encrypted bool     `json:"encrypted,omitempty"`
}

func (d *Definition) isAvro() bool { return d.Format == "" || d.Format == "AVRO" }

// encode returns the stored form, which is the same for the same schema.
func (d *Definition) encode() string {
	canonical := Definition{Format: d.Format, Texts: slices.Clone(d.Texts), Encrypted: d.Encrypted}
	if d.isAvro() {
		canonical.Format = "AVRO"
	}
	for i, text := range canonical.Texts {
		var tree any
		decoder := json.NewDecoder(strings.NewReader(text))
		if decoder.UseNumber(); decoder.Decode(&tree) == nil {
			sorted, _ := json.Marshal(tree)
			canonical.Texts[i] = string(sorted)
		}
	}
	encoded, _ := json.Marshal(canonical)
	return string(encoded)
}

// schema reads the values of one definition.
type schema struct {
	id ID
	// definition is the stored form.
	definition string
	toJSON     func(payload []byte) (string, error)
	// flaw, if set, is why no value can be read.
	flaw error
}

func compile(id ID, definition string) *schema {
	s := &schema{id: id, definition: definition}
	var d Definition
	switch {
	case json.Unmarshal([]byte(definition), &d) != nil || len(d.Texts) == 0:
		s.flaw = errors.New("is damaged in the control topic")
	case d.Format == "PROTOBUF":
		s.flaw = errors.New("is Protobuf, which is not read: send Avro or JSON")
	case len(definition) > maxDefinitionBytes:
		s.flaw = errors.New("is over the limit of 512 KiB")
	case d.Encrypted:
		s.flaw = errors.New("has a rule that encrypts fields, which cannot be scored")
	case d.isAvro():
		s.toJSON, s.flaw = compileAvro(d.Texts)
	case d.Format == "JSON":
		s.toJSON, s.flaw = compileJSONSchema(d.Texts[0])
	default:
		s.flaw = fmt.Errorf("has the format %.32q, and only Avro and JSON Schema are read", d.Format)
	}
	return s
}

// open returns a record as it would have been sent in JSON.
func (s *schema) open(r *schemas.Record, payload []byte) (schemas.Record, *schemas.Rejection) {
	row, err := s.row(r, payload)
	switch {
	case errors.Is(err, connect.ErrDeleted):
		return *r, &schemas.Rejection{Cause: schemas.CauseDeletedRow, Reason: err.Error()}
	case errors.Is(err, errTooLarge), errors.Is(err, errTooDeep):
		return *r, &schemas.Rejection{Cause: schemas.CauseLimit, Reason: err.Error()}
	case err != nil:
		return *r, &schemas.Rejection{Cause: schemas.CauseMalformed, Reason: err.Error()}
	}
	return schemas.Record{Value: []byte(row), Headers: jsonHeaders(r.Headers), Recorded: r.Recorded, Type: r.Type}, nil
}

func (s *schema) row(r *schemas.Record, payload []byte) (string, error) {
	if s.flaw != nil {
		return "", fmt.Errorf("value: its schema %s %w", s.id, s.flaw)
	}
	if slices.ContainsFunc(r.Headers, isAvroEnvelope) {
		return "", errors.New("content-type: names a structured CloudEvent in Avro: send it in binary mode, with only the data in Avro")
	}
	value, err := s.toJSON(payload)
	switch scanner := jsonscan.New(value); {
	case err != nil:
		return "", err
	case value == "null":
		return "", connect.ErrDeleted
	case !scanner.Enter():
		return value, nil // The decoder of events says what it is instead.
	}
	return connect.Row(value)
}

func isAvroEnvelope(h schemas.Header) bool {
	return strings.EqualFold(h.Key, "content-type") && strings.HasPrefix(strings.ToLower(string(h.Value)), "application/cloudevents+avro")
}
