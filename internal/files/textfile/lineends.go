package textfile

import (
	"bytes"
	"io"

	"golang.org/x/text/transform"
)

const byteOrderMark = "\xef\xbb\xbf"

// lineEnds turns CR, CRLF and the CRCRLF of text converted twice into LF. It drops a byte-order mark
// at the start of any line, where joined files have them, and the Ctrl-Z that ends a DOS file.
type lineEnds struct{ midLine bool }

func newLineEnds(r io.Reader) io.Reader { return transform.NewReader(r, &lineEnds{}) }

func (l *lineEnds) Reset() { l.midLine = false }

func (l *lineEnds) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:]
		switch {
		case written == len(dst):
			return written, read, transform.ErrShortDst
		case len(rest) < 3 && !atEOF && (rest[0] == '\r' || rest[0] == '\x1a' || (!l.midLine && rest[0] == byteOrderMark[0])):
			return written, read, transform.ErrShortSrc
		case !l.midLine && bytes.HasPrefix(rest, []byte(byteOrderMark)):
			read += len(byteOrderMark)
		case string(rest) == "\x1a", bytes.HasPrefix(rest, []byte("\r\n")), bytes.HasPrefix(rest, []byte("\r\r\n")):
			read++
		case rest[0] == '\r':
			dst[written], l.midLine = '\n', false
			written, read = written+1, read+1
		default:
			if end := bytes.IndexByte(rest, '\n'); end >= 0 {
				rest = rest[:end+1]
			}
			if end := bytes.IndexByte(rest, '\r'); end >= 0 {
				rest = rest[:end]
			}
			if len(rest) > 1 {
				rest = bytes.TrimSuffix(rest, []byte("\x1a"))
			}
			n := copy(dst[written:], rest)
			written, read, l.midLine = written+n, read+n, rest[n-1] != '\n'
		}
	}
	return written, read, nil
}
