package files

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/files/reports"
)

// maxValue is the most that is held of one JSON value. Events are far smaller, and a larger report is streamed.
const maxValue = reports.MaxPart

// chunk is what should be one JSON value.
type chunk struct {
	// text is nil if the value was too large to keep, and report is then set if the value was one.
	text   []byte
	report *reports.Document
	line   int
	// item is the position in a top-level array, from 1, or else 0.
	item int
}

// splitter cuts JSON Lines, arrays and pretty-printed objects into values. It follows brackets and leaves
// validation to others, since a decoder cannot go on after a fault and a bad line must cost only itself.
type splitter struct {
	in  io.Reader
	err error
	// buffer[start:pos] is the value so far. line is the line at start.
	buffer     []byte
	start, pos int
	line       int
	// large has taken the start of a value that is too large to keep.
	large *largeValue

	// inArray is set inside a top-level array, and sawLines once an object has stood outside of one.
	inArray, sawLines bool
	// sawArray is set once there has been one.
	sawArray bool
	// wrappers name the members whose array counts as a top-level one, and inWrapper is set inside such an array.
	wrappers  []string
	inWrapper bool
	items     int
	open      []byte
}

func newSplitter(r io.Reader) *splitter { return &splitter{in: r, line: 1} }

// next returns the next value, or io.EOF.
func (s *splitter) next() (chunk, error) {
	first, ok := s.skipBetween()
	if !ok {
		return chunk{}, s.err
	}
	c := chunk{line: s.line}
	if s.inArray {
		s.items++
		c.item = s.items
	}
	switch {
	case first == '{', first == '[' && s.inArray:
		s.readBrackets()
	case s.inArray:
		s.pos++
		s.readUntil(",]\n")
	default:
		s.readUntil("\n")
	}
	if s.large != nil {
		s.large.add(s.buffer[s.start:s.pos])
		c.report, s.large = s.large.finish(), nil
	} else {
		c.text = bytes.Clone(s.buffer[s.start:s.pos])
	}
	if s.pos == len(s.buffer) && ignoreEOF(s.err) != nil {
		return chunk{}, s.err
	}
	s.commit()
	s.sawLines = s.sawLines || (!s.inArray && first == '{')
	return c, nil
}

// skipBetween passes over what may stand between values, and returns the first byte of the next.
func (s *splitter) skipBetween() (byte, bool) {
	for ; ; s.pos++ {
		s.commit()
		switch c, ok := s.peek(); {
		case !ok:
			return 0, false
		case c == '[' && !s.inArray && !s.sawLines:
			s.inArray, s.sawArray, s.items = true, true, 0
		case c == '{' && !s.inArray && s.enterWrapper():
			s.inArray, s.inWrapper, s.sawArray, s.items = true, true, true, 0
		case c == ']' && s.inArray:
			if s.inWrapper && !s.leaveWrapper() {
				return 0, false
			}
			s.inArray, s.inWrapper = false, false
		case c != ' ' && c != '\n' && c != '\t' && c != ',' && c != recordSeparator:
			return c, true
		}
	}
}

// recordSeparator starts each value of a JSON text sequence, which jq --seq writes.
const recordSeparator = 0x1e

// readBrackets reads to the bracket that closes the first one, or to where the value was evidently cut off.
func (s *splitter) readBrackets() {
	var last byte
	lineStart := false
	for s.open = s.open[:0]; ; s.pos++ {
		c, ok := s.peek()
		if !ok || (c == '{' && lineStart && !s.expectsValue(last)) {
			s.giveBack()
			return
		}
		switch c {
		case ' ', '\t':
			continue
		case '"':
			s.readString()
		case '{', '[':
			if len(s.open) < maxValue {
				s.open = append(s.open, c)
			}
		case '}', ']':
			if s.open = s.open[:len(s.open)-1]; len(s.open) == 0 {
				s.pos++
				s.readJunk()
				return
			}
		}
		if lineStart = c == '\n'; !lineStart {
			last = c
		}
	}
}

func (s *splitter) expectsValue(last byte) bool {
	return last == ':' || last == '[' || (last == ',' && s.open[len(s.open)-1] == '[')
}

// giveBack shortens a line that was cut off to itself, since the lines that it ran into may be whole events.
// A pretty-printed object, whose first line is its brace, stays in one piece.
func (s *splitter) giveBack() {
	first, _, found := bytes.Cut(s.buffer[s.start:s.pos], []byte("\n"))
	if found && s.large == nil && len(bytes.TrimSpace(first)) > 1 {
		s.pos = s.start + len(first)
	}
}

// readString stops on the closing quote, or before the end of the line.
func (s *splitter) readString() {
	for escaped := false; ; {
		s.pos++
		if !escaped {
			rest := s.buffer[s.pos:]
			i := 0
			for i < len(rest) && rest[i] != '"' && rest[i] != '\\' && rest[i] != '\n' {
				i++
			}
			s.pos += i
		}
		switch c, ok := s.peek(); {
		case !ok || c == '\n':
			s.pos--
			return
		case c == '"' && !escaped:
			return
		default:
			escaped = c == '\\' && !escaped
		}
	}
}

// readJunk adds to an object whatever follows on its line and starts no other, so that the line is refused whole.
func (s *splitter) readJunk() {
	for !s.inArray {
		switch c, ok := s.peek(); {
		case !ok || c == '\n' || c == ',' || c == '{':
			return
		case c == ' ' || c == '\t':
			s.pos++
		default:
			s.readUntil("\n")
		}
	}
}

func (s *splitter) readUntil(ends string) {
	for c, ok := s.peek(); ok && strings.IndexByte(ends, c) < 0; c, ok = s.peek() {
		s.pos++
	}
}

func (s *splitter) commit() {
	s.line += bytes.Count(s.buffer[s.start:s.pos], []byte("\n"))
	s.start = s.pos
}

func (s *splitter) peek() (byte, bool) {
	if s.pos == len(s.buffer) && !s.fill() {
		return 0, false
	}
	return s.buffer[s.pos], true
}

// fill reads more. It keeps the value so far, or of one that is too large only the last byte, to step back to.
func (s *splitter) fill() bool {
	const readSize = 64 << 10
	if s.large == nil && s.pos-s.start > maxValue {
		s.large = newLargeValue()
	}
	if s.large != nil && s.pos > s.start {
		s.pos--
		s.large.add(s.buffer[s.start:s.pos])
		s.commit()
		s.pos++
	}
	if s.start > 0 {
		s.buffer = s.buffer[:copy(s.buffer, s.buffer[s.start:])]
		s.start, s.pos = 0, len(s.buffer)
	}
	s.buffer = slices.Grow(s.buffer, readSize)
	for s.err == nil && s.pos == len(s.buffer) {
		var n int
		n, s.err = s.in.Read(s.buffer[s.pos : s.pos+readSize])
		s.buffer = s.buffer[:s.pos+n]
	}
	return s.pos < len(s.buffer)
}
