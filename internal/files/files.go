// Package files streams the events of files: JSON Lines, JSON arrays, CSV, scanner reports and ticket systems' records.
// Whatever the form, each event becomes a record that package schemas validates.
package files

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/scorestream/scorestream/internal/files/reports"
	"github.com/scorestream/scorestream/internal/files/textfile"
	"github.com/scorestream/scorestream/schemas"
)

// Item is one accepted event. It stays valid for as long as it is kept.
type Item struct {
	Event schemas.Event
	Place

	record schemas.Record
}

// CloudEvent returns the event in structured mode with an explicit time. Its error is a *schemas.Rejection.
func (i *Item) CloudEvent() ([]byte, error) { return schemas.Envelope(&i.record) }

// Place is a line of a file, from 1, or with line 0 the whole file.
type Place struct {
	File string
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Sink receives what files hold. Only Event is required.
type Sink struct {
	// Event takes each accepted event. Returning a *schemas.Rejection rejects it, and any other error stops the reading.
	Event func(Item) error
	// Reject takes each line that is refused.
	Reject func(at Place, reason string)
	// Note takes each assumption that a person should see.
	Note func(at Place, text string)
	// Progress takes the number of bytes of a file that were just read.
	Progress func(bytes int64)
}

// Read streams files in order. The path "-" is standard input. It returns an error, which names the file,
// when one cannot be read or cannot be read without guessing.
func Read(ctx context.Context, paths []string, options Options, sink Sink) error {
	r := &reader{Sink: sink, noted: map[note]bool{}, defaultIDs: map[string]int{}}
	if err := r.settle(options); err != nil {
		return err
	}
	for _, path := range paths {
		if err := checkPath(path); err != nil {
			return err
		}
	}
	for _, path := range paths {
		if err := r.readFile(ctx, path); err != nil {
			return err
		}
	}
	return r.flushReport()
}

// reader holds the state of one Read.
type reader struct {
	settings
	Sink

	// paths are the names of the files so far, and file is the last of them.
	paths []string
	file  string
	// held counts the events and findings of the file, accepted or not.
	held int
	// warnings counts the file's distinct warnings of accepted events.
	warnings int
	noted    map[note]bool
	// matched holds the fields of --map whose key a JSON object of the file had.
	matched map[string]bool
	screen  *screen
	repeats repeats

	report *reports.Report
	// hasFindings is set once the report is more than an empty list.
	hasFindings bool
	defaultIDs  map[string]int
	// runs counts the reports that were read as runs of a target.
	runs int64
	// A report does not complete its scan if any part of that scan's files was rejected.
	rejections, rejectionsBeforeScan int
}

// stopped wraps an error that is not the file's fault, or that has its place in it already.
type stopped struct{ error }

func (s stopped) Unwrap() error { return s.error }

func (r *reader) readFile(ctx context.Context, path string) error {
	r.file, r.held, r.warnings, r.screen = displayName(path), 0, 0, r.newScreen()
	r.paths = append(r.paths, r.file)
	in, err := openInput(ctx, path, r.Stdin, r.Progress)
	if err == nil {
		defer in.close()
		err = r.readText(in)
	}
	if own, ok := errors.AsType[stopped](err); ok {
		return own.error
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, textfile.ErrUnknownEncoding):
		return fmt.Errorf("%s: %w, or name its encoding with --encoding", r.file, err)
	case err != nil:
		return fmt.Errorf("%s: %w", r.file, withoutPath(err))
	case r.held == 0:
		r.note(0, "holds no events")
	}
	if r.constant("scan_id") != "" { // All reports add up to that one scan.
		return nil
	}
	err = r.flushReport()
	r.rejectionsBeforeScan = r.rejections
	return err
}

func (r *reader) readText(in *input) error {
	text, err := in.text(r.encoding)
	if err != nil {
		return err
	}
	defer func() {
		if text.Guessed() {
			r.note(0, "is not UTF-8, and was read as Windows-1252; --encoding names another")
		}
	}()
	whole, table, err := r.sniff(&blankGuard{text: text})
	if err != nil {
		return err
	}
	if table != nil {
		return r.readTable(in, whole, table)
	}
	return r.readJSON(whole)
}

func (r *reader) at(line int) Place { return Place{r.file, line} }

// emit validates a flat object or a CloudEvent, and passes it on. The value is not reused.
func (r *reader) emit(at Place, value []byte, remark string) error {
	item, err := r.decode(at, value)
	if err != nil {
		r.rejectAt(at, err.Error()+remark)
		return nil //nolint:nilerr // A rejected line stops nothing.
	}
	return r.accept(item, remark)
}

func (r *reader) decode(at Place, value []byte) (Item, error) {
	item := Item{Place: at, record: schemas.Record{Value: value, Recorded: r.Recorded}}
	err := schemas.Decode(&item.record, &item.Event)
	return item, err
}

func (r *reader) accept(item Item, remark string) error {
	r.held++
	if r.strayName != "" && item.Event.Type != schemas.ChangeRequestUpdated {
		r.note(0, "%s events have no field %q, so --map or --set does nothing for them", item.Event.Type, r.strayName)
	}
	if item.Event.Warning != "" {
		r.warn(item.Place, item.Event.Warning)
	}
	err := r.Event(item)
	if rejection, ok := errors.AsType[*schemas.Rejection](err); ok {
		r.rejectAt(item.Place, rejection.Reason+remark)
		return nil
	}
	if err != nil {
		return stopped{err}
	}
	return nil
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
