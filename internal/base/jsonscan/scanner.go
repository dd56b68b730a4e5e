// Package jsonscan walks JSON objects in one validating pass, without allocating.
// It accepts what encoding/json accepts, and hands out values as they were written,
// so that numbers stay exact and damaged text can be refused instead of repaired.
package jsonscan

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
)

// ErrTooDeep is the error for a value that nests deeper than its caller allows.
var ErrTooDeep = errors.New("nested too deeply")

// Positions below zero stand for failure, which spares the inner loops an error value.
const (
	invalid = -1
	tooDeep = -2
)

// Scanner reads one JSON text. After a fault it finds nothing more, and End says why.
type Scanner struct {
	text   string
	pos    int
	opened bool
}

// New returns a scanner at the start of text.
func New(text string) Scanner { return Scanner{text: text, pos: skipSpace(text, 0)} }

// Enter steps into the next value if it is an object. Key must then be called until it reports the end.
func (s *Scanner) Enter() bool {
	if at(s.text, s.pos) != '{' {
		return false
	}
	s.pos, s.opened = s.pos+1, true
	return true
}

// Key returns the next member's name, or false at the end of the object.
// The member's value must be read with Value or Enter.
func (s *Scanner) Key() (string, bool) {
	if s.pos < 0 {
		return "", false
	}
	text, first := s.text, s.opened
	i := skipSpace(text, s.pos)
	s.pos, s.opened = invalid, false
	switch c := at(text, i); {
	case c == '}':
		s.pos = i + 1
		return "", false
	case c == ',' && !first:
		i = skipSpace(text, i+1)
	case !first:
		return "", false
	}
	if at(text, i) != '"' {
		return "", false
	}
	end, plain := skipPlain(text, i+1)+1, true
	if at(text, end-1) != '"' {
		end, plain = skipRest(text, end-1)
	}
	if end < 0 {
		return "", false
	}
	colon := skipSpace(text, end)
	if at(text, colon) != ':' {
		return "", false
	}
	s.pos = skipSpace(text, colon+1)
	if plain {
		return text[i+1 : end-1], true
	}
	key, _ := unquote(text[i:end]) // A damaged name matches no name that a caller knows.
	return key, true
}

// Value reads the next value, which may hold up to depth levels of objects and arrays.
func (s *Scanner) Value(depth int) (v Value) {
	start := s.pos
	if start < 0 {
		return v
	}
	if text := s.text; at(text, start) == '"' {
		end := skipPlain(text, start+1)
		if at(text, end) == '"' {
			s.pos = end + 1
			return Value{Raw: text[start : end+1], plain: true}
		}
		s.pos, v.plain = skipRest(text, end)
	} else {
		s.pos = skipValue(s.text, start, depth)
	}
	if s.pos < 0 {
		return Value{}
	}
	v.Raw = s.text[start:s.pos]
	return v
}

// Mark returns the scanner's position, for Since.
func (s *Scanner) Mark() int { return s.pos }

// Since returns what was read since a mark.
func (s *Scanner) Since(mark int) Value {
	if s.pos < 0 {
		return Value{}
	}
	return Value{Raw: s.text[mark:s.pos]}
}

// End reports any fault so far, or anything but white space left over.
func (s *Scanner) End() error {
	if s.pos >= 0 && skipSpace(s.text, s.pos) == len(s.text) {
		return nil
	}
	if s.pos == tooDeep {
		return ErrTooDeep
	}
	// Faults are rare, so the standard library can take its time to word them.
	err := json.Unmarshal([]byte(s.text), new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("%w at byte %d", syntax, syntax.Offset)
	}
	return errors.New("a value was left unread")
}

// anyDepth is the limit for text that was validated before, and the one that encoding/json has.
const anyDepth = 10000

// Members yields the members of an object, up to the first fault, and nothing for any other value.
func Members(object string) iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		s := New(object)
		if !s.Enter() {
			return
		}
		for key, ok := s.Key(); ok; key, ok = s.Key() {
			if v := s.Value(anyDepth); v.Raw == "" || !yield(key, v) {
				return
			}
		}
	}
}

// Validate reports what keeps text from being one JSON value.
func Validate(text string) error {
	s := New(text)
	s.Value(anyDepth)
	return s.End()
}
