// Package textfile turns text files, as people save them, into UTF-8 with \n line ends.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// window is how much of a file is looked at to tell its kind and its encoding.
const window = 64 << 10

// Decode converts a whole file. The error says what the file is when it is not text.
func Decode(raw []byte) ([]byte, error) {
	r, err := NewReader(bytes.NewReader(raw), nil)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(r)
	if err == nil && !utf8.Valid(text) {
		valid := bytes.ToValidUTF8(text, []byte{0})
		line := 1 + bytes.Count(valid[:bytes.IndexByte(valid, 0)], []byte("\n"))
		return nil, fmt.Errorf("line %d is not UTF-8, though other lines are: save the file as UTF-8", line)
	}
	return text, err
}

// Lookup finds an encoding by a name such as windows-1251 or shift_jis.
func Lookup(name string) (encoding.Encoding, error) {
	found, err := htmlindex.Get(name)
	if err != nil || found == encoding.Replacement {
		return nil, fmt.Errorf("unknown encoding %q: try a name such as utf-8, windows-1250, macintosh or shift_jis", name)
	}
	return found, nil
}

// Reader streams a file's text. Damaged bytes in a UTF-8 file pass through as they are,
// so that the caller can refuse the one line that holds them.
type Reader struct {
	io.Reader
	guess *guesser
}

// NewReader detects the encoding of r. A byte-order mark outranks declared, which may be nil.
func NewReader(r io.Reader, declared encoding.Encoding) (*Reader, error) {
	in := bufio.NewReaderSize(r, window)
	head, err := peekLine(in)
	if err != nil {
		return nil, err
	}
	if err := wrongKind(head); err != nil {
		return nil, err
	}
	if marked := unicodeForm(head); marked != nil {
		declared = marked
	}
	var text Reader
	var source io.Reader = in
	switch declared {
	case nil:
		text.guess = &guesser{in: in}
		source = text.guess
	case unicode.UTF8:
	default:
		head, _ = declared.NewDecoder().Bytes(head) // These decoders replace what they cannot read.
		source = transform.NewReader(in, declared.NewDecoder())
	}
	if looksBinary(head) {
		return nil, errors.New("this is a binary file, not text")
	}
	text.Reader = newLineEnds(source)
	return &text, nil
}

// peekLine returns what has arrived once that includes a line end. Waiting for a full window
// would hold back the first lines of a pipe that is fed slowly.
func peekLine(in *bufio.Reader) ([]byte, error) {
	for {
		ahead, _ := in.Peek(in.Buffered()) // Buffered bytes cannot fail.
		if len(ahead) == window || bytes.IndexByte(ahead, '\n') >= 0 {
			return ahead, nil
		}
		if ahead, err := in.Peek(len(ahead) + 1); errors.Is(err, io.EOF) {
			return ahead, nil
		} else if err != nil {
			return nil, err
		}
	}
}

// Guessed reports whether any text so far was taken for Windows-1252, which no file marks.
func (r *Reader) Guessed() bool { return r.guess != nil && r.guess.legacy }

// unicodeForm tells the encoding from a byte-order mark, or UTF-16 from its zero bytes.
func unicodeForm(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, c := range bytes.TrimRight(head, "\x00") {
		if c == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	zerosAt := func(side int) bool { return zeros[side]*8 > len(head) && zeros[1-side]*4 < zeros[side] }
	switch {
	case starts(byteOrderMark):
		return unicode.UTF8
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), !starts("\xfe\xff") && zerosAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zerosAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
