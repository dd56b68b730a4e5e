package files

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding"

	"github.com/scorestream/scorestream/internal/files/textfile"
)

const stdinPath = "-"

func displayName(path string) string {
	if path == stdinPath {
		return "stdin"
	}
	return path
}

// checkPath finds a mistyped name before any event of an earlier file has gone out.
func checkPath(path string) error {
	if path == stdinPath {
		return nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, withoutPath(err))
	}
	if info.IsDir() {
		return fmt.Errorf("%s: is a folder: name the files in it", path)
	}
	return nil
}

func withoutPath(err error) error {
	if failure, ok := err.(*fs.PathError); ok { //nolint:errorlint // A wrapped one is about another file.
		return failure.Err
	}
	return err
}

// Size returns the number of bytes that Read will report as progress, or 0 if a pipe leaves that unknown.
func Size(paths []string) (total int64) {
	for _, path := range paths {
		info, err := os.Stat(path)
		if path == stdinPath || err != nil || !info.Mode().IsRegular() {
			return 0
		}
		total += info.Size()
	}
	return total
}

// input is an open file or pipe.
type input struct {
	ctx    context.Context
	source io.Reader
	// file is the source, if that can be read again.
	file     *os.File
	progress func(int64)
	// A file that is read twice reports half of its size each time.
	passes, read, reported int64
	cleanups               []func()
}

func openInput(ctx context.Context, path string, stdin io.Reader, progress func(int64)) (*input, error) {
	in := &input{ctx: ctx, source: stdin, progress: progress, passes: 1}
	if path != stdinPath {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		in.source = file
		in.onClose(func() { _ = file.Close() })
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			in.file = file
			return in, nil
		}
	}
	// Nothing interrupts a read from a quiet pipe, so another goroutine does the waiting.
	pipe, feed := io.Pipe()
	go func(source io.Reader) {
		_, err := io.Copy(feed, source)
		feed.CloseWithError(err)
	}(in.source)
	stop := context.AfterFunc(ctx, func() { feed.CloseWithError(ctx.Err()) })
	in.source = pipe
	in.onClose(func() { stop(); _ = pipe.Close() })
	return in, nil
}

func (in *input) onClose(cleanup func()) { in.cleanups = append(in.cleanups, cleanup) }

func (in *input) close() {
	for _, cleanup := range in.cleanups {
		cleanup()
	}
}

func (in *input) Read(p []byte) (int, error) {
	if err := in.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := in.source.Read(p)
	in.read += int64(n)
	if done := in.read / in.passes; done > in.reported && in.progress != nil {
		in.progress(done - in.reported)
		in.reported = done
	}
	return n, err
}

// text unpacks and decodes the input.
func (in *input) text(declared encoding.Encoding) (*textfile.Reader, error) {
	raw := bufio.NewReaderSize(in, 64<<10)
	magic, err := raw.Peek(2)
	if ignoreEOF(err) != nil {
		return nil, err
	}
	if string(magic) != "\x1f\x8b" {
		return textfile.NewReader(raw, declared)
	}
	unpacked, err := gzip.NewReader(raw)
	if err != nil {
		return nil, damagedGzip(err)
	}
	return textfile.NewReader(gzipErrors{unpacked}, declared)
}

type gzipErrors struct{ io.Reader }

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedGzip(err)
	}
	return n, err
}

func damagedGzip(cause error) error {
	return fmt.Errorf("the gzip data is damaged or cut off: %w", cause)
}

// twice returns text for a first reading, and a way to read it again. A pipe's text is kept in a temporary file.
func (in *input) twice(text io.Reader, declared encoding.Encoding) (first io.Reader, again func() (io.Reader, error), err error) {
	if in.file != nil {
		in.passes = 2
		return text, func() (io.Reader, error) {
			if _, err := in.file.Seek(0, io.SeekStart); err != nil {
				return nil, err
			}
			return in.text(declared)
		}, nil
	}
	spool, err := os.CreateTemp("", "scorestream-*.csv")
	if err != nil {
		return nil, nil, fmt.Errorf("CSV from a pipe needs a temporary file (TMPDIR says where): %w", err)
	}
	_ = os.Remove(spool.Name()) // Where an open file can be removed, not even a kill leaves it behind.
	in.onClose(func() { _ = cmp.Or(spool.Close(), os.Remove(spool.Name())) })
	return io.TeeReader(text, spool), func() (io.Reader, error) {
		in.source, in.progress = spool, nil
		_, err := spool.Seek(0, io.SeekStart)
		return in, err
	}, nil
}
