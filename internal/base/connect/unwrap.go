// Package connect turns what Kafka Connect and Debezium write into plain JSON: it takes off their
// envelopes, and spells out the values that they encode, such as dates and decimals.
package connect

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// maxDepth bounds the work on one value. It is the limit that events have.
const maxDepth = 64

// SchemaIDHeader is where a Schema Registry's serializer may name a value's schema, in place of a prefix.
const SchemaIDHeader = "__value_schema_id"

// ErrDeleted is the error for a value that stands for a deleted row.
var ErrDeleted = errors.New("value: stands for a deleted row, which changes no score")

// Unwrap returns the row in Connect's {schema, payload} or Debezium's {op, after}. It reports false
// for any other value, and for one that is an event in its own right.
func Unwrap(value string) (row string, wrapped bool, err error) {
	outer := readMembers(value)
	schema, payload := outer.get("schema"), outer.get("payload")
	isConnect := (schema.IsObject() || schema.Raw == "null") && payload.Raw != ""
	if outer.isEvent() || (!isConnect && !outer.isChange()) || !isWhole(value) {
		return "", false, nil
	}
	if isConnect {
		value, err = openPayload(outer)
	}
	if err == nil {
		row, err = Row(value)
	}
	if err != nil {
		return "", true, err
	}
	// A type beside the envelope is the one that the reader of a file was told.
	if eventType := outer.get("type"); eventType.IsString() {
		row = readMembers(row).withType(eventType)
	}
	return row, true, nil
}

// isWhole reports whether a text is one JSON value, within the limit on nesting.
func isWhole(text string) bool {
	s := jsonscan.New(text)
	s.Value(maxDepth)
	return s.End() == nil
}

func openPayload(outer members) (string, error) {
	if err := outer.checkSingle("schema", "payload"); err != nil {
		return "", err
	}
	if outer.get("payload").Absent() {
		return "", ErrDeleted
	}
	schema, err := parseSchema(outer.get("schema").Raw)
	if err != nil {
		return "", err
	}
	payload, err := schema.Convert(outer.get("payload").Raw)
	if err == nil && payload[0] != '{' {
		err = errors.New("payload: is not an object: have Kafka Connect write a struct, or write a string of JSON with StringConverter")
	}
	return payload, err
}

// Row returns the row that a JSON object stands for: that after a Debezium change, or else the object itself.
func Row(object string) (string, error) {
	row := readMembers(object)
	if row.isChange() && !row.isEvent() {
		after, err := rowAfter(row)
		if err != nil {
			return "", err
		}
		row = readMembers(after)
	}
	// Debezium's transformation ExtractNewRecordState marks a delete in these ways.
	if deleted := row.get("__deleted").Raw; deleted == `"true"` || deleted == "true" || row.get("__op").Raw == `"d"` {
		return "", ErrDeleted
	}
	return row.asColumns()
}

func rowAfter(change members) (string, error) {
	if err := change.checkSingle("op", "after"); err != nil {
		return "", err
	}
	switch op, _ := change.get("op").Text(); op {
	case "c", "u", "r":
	case "d":
		return "", ErrDeleted
	case "t":
		return "", errors.New(`op: is "t", Debezium's truncation of a table, which removes no score: use scorestream delete`)
	default:
		return "", fmt.Errorf("op: is %.16q, and a Debezium change must have c, u, r or d", op)
	}
	switch after := change.get("after"); {
	case readMembers(change.get("source").Raw).get("connector").Raw == `"mongodb"`:
		return "", errors.New("after: is a document in MongoDB's extended JSON: flatten it with Debezium's ExtractNewDocumentState")
	case !after.IsObject():
		return "", errors.New("after: is missing or not an object, and must be the row after the Debezium change")
	default:
		return after.Raw, nil
	}
}

// members are those of a JSON object, in order and with any repeats.
type members []member

type member struct {
	name string
	jsonscan.Value
}

func readMembers(object string) members {
	list := make(members, 0, 8)
	for name, v := range jsonscan.Members(object) {
		list = append(list, member{name, v})
	}
	return list
}

func (list members) get(name string) jsonscan.Value {
	if i := slices.IndexFunc(list, func(m member) bool { return m.name == name }); i >= 0 {
		return list[i].Value
	}
	return jsonscan.Value{}
}

func (list members) checkSingle(names ...string) error {
	for _, m := range list {
		if slices.Contains(names, m.name) && m.Raw != list.get(m.name).Raw {
			return fmt.Errorf("%s: appears twice, with different values", m.name)
		}
	}
	return nil
}

func (list members) isEvent() bool {
	return slices.ContainsFunc(list, func(m member) bool {
		return !m.Absent() && (m.name == "specversion" || m.name == "scan_id" || m.name == "change_id" || m.name == "target_id")
	})
}

func (list members) isChange() bool {
	return list.get("op").IsString() && (list.get("after").Raw != "" || list.get("before").Raw != "" || list.get("source").IsObject())
}

func (list members) withType(eventType jsonscan.Value) string {
	keepOwn := !list.get("specversion").Absent()
	var typed jsonscan.Object
	if !keepOwn {
		typed.Add("type", eventType.Raw)
	}
	for _, m := range list {
		if keepOwn || m.name != "type" {
			typed.Add(m.name, m.Raw)
		}
	}
	return string(typed.Close())
}
