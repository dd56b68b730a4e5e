package reports

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
)

// MaxPart is the most that is held of a report's text at once: one result, finding, rule or string.
const MaxPart = 16 << 20

const maxDepth = 10000

var errLargePart = errors.New("one part of it is over the limit of 16 MiB")

// stream walks a JSON text of any size. After a fault in the text it finds nothing more, and err says why.
type stream struct {
	decoder *json.Decoder
	in      io.Reader
	read    int64
	err     error
	// isReport lifts the limit from the whole text to each part. Until then, a text of another kind would only waste time.
	isReport bool
	// values counts those that were begun, which shows whether the body of a loop has read its own.
	values int
	// mismatch takes each list or object that is something else.
	mismatch func(error)
}

func newStream(in io.Reader, mismatch func(error)) *stream {
	s := &stream{in: in, mismatch: mismatch}
	s.decoder = json.NewDecoder(s)
	s.decoder.UseNumber()
	return s
}

// Read feeds the decoder, which would buffer a value of any size, and scans blanks again after each short read.
func (s *stream) Read(p []byte) (int, error) {
	room := MaxPart - (s.read - s.decoder.InputOffset())
	if !s.isReport {
		room = MaxPart - s.read
	}
	if room <= 0 {
		return 0, errLargePart
	}
	n, err := io.ReadFull(s.in, p[:min(int64(len(p)), room)])
	if s.read += int64(n); errors.Is(err, io.ErrUnexpectedEOF) {
		err = nil
	}
	return n, err
}

func (s *stream) token() (token json.Token) {
	if s.err == nil {
		token, s.err = s.decoder.Token()
	}
	return token
}

func (s *stream) more() bool { return s.err == nil && s.decoder.More() }

// decode reads the next value whole. Its error is a mismatch of types, which costs only that value.
func (s *stream) decode(into any) error {
	if s.values++; s.err != nil {
		return nil //nolint:nilerr // The fault in the text is reported once, at the end.
	}
	err := s.decoder.Decode(into)
	if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return inReportTerms(err)
	}
	s.err = err
	return nil
}

// value is decode for a member whose mismatch needs no more than its name.
func (s *stream) value(name string, into any) {
	if err := s.decode(into); err != nil {
		s.mismatch(fmt.Errorf("%s: %w", name, err))
	}
}

// enter steps into the next value if it starts with open, and otherwise passes over it.
func (s *stream) enter(name string, open json.Delim) bool {
	s.values++
	token := s.token()
	if token != open && token != nil {
		s.mismatch(fmt.Errorf("%s: must start with %s", name, open))
		s.skipFrom(token)
	}
	return token == open
}

func (s *stream) skipFrom(token json.Token) {
	for depth := 0; s.err == nil; token = s.token() {
		switch token {
		case json.Delim('{'), json.Delim('['):
			if depth++; depth > maxDepth {
				s.err = errors.New("it is nested too deeply")
			}
		case json.Delim('}'), json.Delim(']'):
			depth--
		}
		if depth == 0 {
			return
		}
	}
}

// members yields the keys of the next value, an object or null. It skips each value that the loop leaves unread.
func (s *stream) members(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		if !s.enter(name, '{') {
			return
		}
		for s.more() {
			key, _ := s.token().(string)
			before := s.values
			if !yield(key) {
				return
			}
			if s.values == before {
				s.skipFrom(s.token())
			}
		}
		s.token()
	}
}

// each calls read for each element of the next value, counting from 1, and reports whether that value is a list.
func (s *stream) each(name string, read func(n int)) bool {
	if !s.enter(name, '[') {
		return false
	}
	for n := 1; s.more(); n++ {
		read(n)
	}
	s.token()
	return true
}

// end returns any fault in the text, which must hold one value and no more.
func (s *stream) end() error {
	if errors.Is(s.err, io.EOF) || errors.Is(s.err, io.ErrUnexpectedEOF) {
		return errors.New("it is cut off")
	}
	if s.err != nil {
		return s.err
	}
	if _, err := s.decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("other text follows it")
	}
	return nil
}
