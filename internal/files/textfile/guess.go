package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// ErrUnknownEncoding is the error for unmarked text that is neither UTF-8 nor Western European.
var ErrUnknownEncoding = errors.New("the text is neither UTF-8 nor Windows-1252: save it as UTF-8")

// guesser reads unmarked text. ASCII is the same in every candidate, so the choice waits
// for the first other byte, however far into the file that is.
type guesser struct {
	in      *bufio.Reader
	decided bool
	legacy  bool
	pending []byte
}

func (g *guesser) Read(p []byte) (int, error) {
	if g.legacy {
		return g.readLegacy(p)
	}
	if g.decided {
		return g.in.Read(p)
	}
	if _, err := g.in.Peek(1); err != nil {
		return 0, err
	}
	ahead, _ := g.in.Peek(min(len(p), g.in.Buffered())) // Buffered bytes cannot fail.
	switch n := slices.IndexFunc(ahead, func(c byte) bool { return c >= utf8.RuneSelf }); {
	case n < 0:
		return g.in.Read(p)
	case n > 0:
		return g.in.Read(p[:n])
	}
	ahead, err := peekLine(g.in)
	if err == nil && !utf8.Valid(ahead) {
		ahead, err = g.in.Peek(window)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	valid, invalid := census(ahead)
	g.decided, g.legacy = true, invalid > valid
	if g.legacy && hasForeignWord(ahead) {
		return 0, ErrUnknownEncoding
	}
	return g.Read(p)
}

// readLegacy keeps lines that are valid UTF-8, since files of both kinds get joined,
// and Windows-1252 text is next to never valid UTF-8 by chance.
func (g *guesser) readLegacy(p []byte) (int, error) {
	if len(g.pending) == 0 {
		line, err := g.in.ReadSlice('\n')
		if len(line) == 0 {
			return 0, err
		}
		if g.pending = bytes.Clone(line); !utf8.Valid(line) {
			g.pending, _ = charmap.Windows1252.NewDecoder().Bytes(line) // It replaces what it cannot read.
		}
	}
	n := copy(p, g.pending)
	g.pending = g.pending[n:]
	return n, nil
}

// census counts the valid multi-byte UTF-8 sequences, and the bytes that are in none.
func census(text []byte) (valid, invalid int) {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if size > 1 {
			valid++
		} else if r == utf8.RuneError {
			invalid++
		}
		text = text[size:]
	}
	return valid, invalid
}

// hasForeignWord looks for a word that is mostly bytes beyond ASCII. Cyrillic, Greek and Asian
// words are, and not even Finnish ones are in Windows-1252.
func hasForeignWord(text []byte) bool {
	for word := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r < '@' }) {
		if valid, invalid := census(word); invalid > 0 && invalid+2*valid > max(4, len(word)*3/5) {
			return true
		}
		// Shift JIS starts every katakana with the byte of the rare ƒ, and often ends it with an ASCII letter.
		if !utf8.Valid(word) && bytes.Count(word, []byte{0x83}) > 1 {
			return true
		}
	}
	return false
}
