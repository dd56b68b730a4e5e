// Package jsontree reads JSON into a tree that shares its strings with the input. It is
// several times faster than decoding into maps, and keeps what they lose: the digits of a
// number and every member of an object, in order.
package jsontree

import (
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"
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

// Node is one JSON value. The zero value is null.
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

// Parse reads one JSON value, and reports whether text was one.
func Parse(text string) (Node, bool) {
	r := reader{rest: text}
	var root Node
	ok := r.value(&root, 0)
	r.skipSpace()
	return root, ok && r.rest == ""
}

type reader struct{ rest string }

func (r *reader) value(n *Node, depth int) (ok bool) {
	r.skipSpace()
	if r.rest == "" || depth > maxDepth {
		return false
	}
	switch r.rest[0] {
	case '{':
		n.Kind = Object
		return r.children(n, '}', depth)
	case '[':
		n.Kind = Array
		return r.children(n, ']', depth)
	case '"':
		n.Kind = String
		n.Text, ok = r.quoted()
		return ok
	}
	end := strings.IndexAny(r.rest, ",]} \t\r\n")
	if end < 0 {
		end = len(r.rest)
	}
	word := r.rest[:end]
	r.rest = r.rest[end:]
	switch word {
	case "null":
		return true
	case "true", "false":
		n.Kind, n.Text = Bool, word
		return true
	}
	n.Kind, n.Text = Number, word
	return json.Valid([]byte(word))
}

func (r *reader) children(n *Node, closer byte, depth int) bool {
	r.rest = r.rest[1:]
	if r.take(closer) {
		return true
	}
	var room [16]Node // Most objects fit, and then cost one allocation of the right size.
	children := room[:0]
	for more := true; more; more = r.take(',') {
		var child Node
		if n.Kind == Object && !r.key(&child) || !r.value(&child, depth+1) {
			return false
		}
		children = append(children, child)
	}
	n.Children = slices.Clone(children)
	return r.take(closer)
}

func (r *reader) key(n *Node) (ok bool) {
	r.skipSpace()
	if !strings.HasPrefix(r.rest, `"`) {
		return false
	}
	n.Key, ok = r.quoted()
	return ok && r.take(':')
}

func (r *reader) quoted() (string, bool) {
	plain := true
	for i := 1; i < len(r.rest); i++ {
		switch c := r.rest[i]; {
		case c == '\\':
			plain = false
			i++
		case c < ' ':
			return "", false
		case c == '"':
			literal := r.rest[:i+1]
			r.rest = r.rest[i+1:]
			if plain && utf8.ValidString(literal) {
				return literal[1:i], true
			}
			var text string
			err := json.Unmarshal([]byte(literal), &text)
			return text, err == nil
		}
	}
	return "", false
}

func (r *reader) take(c byte) bool {
	r.skipSpace()
	if r.rest == "" || r.rest[0] != c {
		return false
	}
	r.rest = r.rest[1:]
	return true
}

func (r *reader) skipSpace() {
	for r.rest != "" && (r.rest[0] == ' ' || r.rest[0] == '\n' || r.rest[0] == '\t' || r.rest[0] == '\r') {
		r.rest = r.rest[1:]
	}
}
