package files

import (
	"bytes"
	"errors"
	"io"

	"github.com/scorestream/scorestream/internal/files/reports"
)

// largeValue takes the text of a JSON value that is too large to hold. Only a report may be, so it is read as one.
type largeValue struct {
	feed   *io.PipeWriter
	report chan *reports.Document
}

func newLargeValue() *largeValue {
	text, feed := io.Pipe()
	v := &largeValue{feed, make(chan *reports.Document, 1)}
	go func() {
		v.report <- reports.Stream(text)
		_ = text.Close()
	}()
	return v
}

// add fails only once the value has proved to be no report, and the rest of it is then of no use.
func (v *largeValue) add(text []byte) { _, _ = v.feed.Write(text) }

// finish returns the report, or nil.
func (v *largeValue) finish() *reports.Document {
	_ = v.feed.Close()
	return <-v.report
}

const maxBlanks = 8 << 20

var errBlanks = errors.New("holds over 8 MiB of nothing but blanks, so it is no export or report")

// blankGuard ends a text that has become blanks, of which a small gzip can hold gigabytes.
type blankGuard struct {
	text   io.Reader
	blanks int
}

func (g *blankGuard) Read(p []byte) (int, error) {
	if g.blanks > maxBlanks {
		return 0, errBlanks
	}
	n, err := g.text.Read(p)
	filled := len(bytes.TrimRight(p[:n], " \t\n"))
	if filled > 0 {
		g.blanks = 0
	}
	g.blanks += n - filled
	return n, err
}
