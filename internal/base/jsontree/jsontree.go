// Package jsontree reads JSON into a tree that shares its strings with the input. It is
// faster than decoding into maps, and keeps what they lose: the digits of a number and
// every member of an object, in order.
package jsontree

import (
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// Kind is a JSON type.
type Kind uint8

// The JSON types.
const (
	Null Kind = iota
	Bool
	Number
	String
	Array
	Object
)

// Node is one JSON value. The zero value is null. Its strings are valid UTF-8.
type Node struct {
	// Key is the node's name in the object that holds it.
	Key string
	// Text is a string's content, or a number or boolean as written.
	Text string
	// Children are an array's elements or an object's members.
	Children []Node
	Kind     Kind
}

// maxDepth is twice what an accepted event can hold.
const maxDepth = 128

// ParseObject reads a JSON object, and reports whether text was one.
func ParseObject(text string) (Node, bool) {
	s := jsonscan.New(text)
	if !s.Enter() {
		return Node{}, false
	}
	var room [16]Node // Most objects fit, and then cost one allocation of the right size.
	members := room[:0]
	for key, more := s.Key(); more; key, more = s.Key() {
		member := build(s.Value(maxDepth))
		member.Key = repair(key)
		members = append(members, member)
	}
	return Node{Kind: Object, Children: slices.Clone(members)}, s.End() == nil
}

func build(v jsonscan.Value) Node {
	switch {
	case v.Absent():
		return Node{}
	case v.IsString():
		text, whole := v.Text()
		if !whole {
			text = repair(text)
		}
		return Node{Kind: String, Text: text}
	case v.IsNumber():
		return Node{Kind: Number, Text: v.Raw}
	case v.IsObject():
		object, _ := ParseObject(v.Raw) // The scanner has validated it.
		return object
	case v.Raw[0] == '[':
		return Node{Kind: Array, Children: elements(v.Raw)}
	}
	return Node{Kind: Bool, Text: v.Raw}
}

// elements splits a valid array.
func elements(array string) (all []Node) {
	for rest := strings.TrimLeft(array[1:], separators); rest != "]"; {
		s := jsonscan.New(rest)
		v := s.Value(maxDepth)
		all = append(all, build(v))
		rest = strings.TrimLeft(rest[len(v.Raw):], separators)
	}
	return all
}

const separators = ", \t\r\n"

func repair(text string) string { return strings.ToValidUTF8(text, "\ufffd") }
