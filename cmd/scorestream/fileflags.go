package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/files"
)

// fileFlags are the arguments and flags of the commands that read files of events.
type fileFlags struct {
	Files []string `arg:"" name:"file" help:"JSON Lines, JSON, CSV or a SARIF, ASFF or OCSF report, gzipped or not. - is standard input."`

	Type      string   `group:"Files" placeholder:"TYPE" help:"Type of the events that give none, such as violation-detected."`
	Source    string   `group:"Files" placeholder:"SYSTEM" help:"Read the change records of a ticket system: freshservice or servicenow."`
	Map       []string `group:"Files" sep:"none" placeholder:"FIELD=COLUMN" help:"Take a field from a column of another name. A+B makes an id of two. FIELD= ignores that field's column. Repeatable."`
	Set       []string `group:"Files" sep:"none" placeholder:"FIELD=VALUE" help:"Give a field one value in every event. Repeatable."`
	Only      []string `group:"Files" sep:"none" placeholder:"COLUMN=VALUE" help:"Keep only the rows with this value, such as Result=FAIL. Repeatable."`
	Rows      *int64   `group:"Files" placeholder:"N" help:"How many rows or checks each scan covered, for files that list only failures."`
	DateOrder string   `group:"Files" placeholder:"ORDER" help:"How a CSV writes 01/02/2026, if it does not show: dmy, mdy or ymd."`
	Decimal   string   `group:"Files" placeholder:"MARK" help:"A CSV's decimal mark, if it does not show: point or comma."`
	Encoding  string   `group:"Files" placeholder:"NAME" help:"Encoding of files that are not Unicode or Windows-1252, such as windows-1251."`

	// timezone gives the rules' zone to a source's dates.
	timezone func() (*time.Location, error)
}

// read passes every event of the files to handle, in order, and reports rejected lines.
// If handle returns a *schemas.Rejection, that event is rejected too. Any other error stops the reading.
func (f *fileFlags) read(ctx context.Context, stdin io.Reader, stderr io.Writer, handle func(files.Item) error) (rejected int, err error) {
	options := files.Options{
		Type: f.Type, Source: f.Source, Timezone: f.timezone, Map: f.Map, Set: f.Set, Only: f.Only, Rows: f.Rows,
		DateOrder: f.DateOrder, Decimal: f.Decimal, Encoding: f.Encoding, Recorded: time.Now(), Stdin: stdin,
	}
	if err := options.Validate(); err != nil {
		return 0, usageError(err)
	}
	progress := terminal.NewProgress(stderr, "Reading", files.Size(f.Files), terminal.Bytes)
	defer progress.Done()
	err = files.Read(ctx, f.Files, options, files.Sink{
		Event: handle,
		Reject: func(at files.Place, reason string) {
			rejected++
			fmt.Fprintln(progress, terminal.Safe(at.String()+": "+reason))
		},
		// The prefix keeps a note from passing for a rejected line.
		Note: func(at files.Place, text string) {
			if at.Line > 0 {
				text = fmt.Sprintf("line %d: %s", at.Line, text)
			}
			fmt.Fprintln(progress, terminal.Safe("note: "+at.File+": "+text))
		},
		Progress: progress.Add,
	})
	if _, ok := errors.AsType[files.UsageError](err); ok {
		err = usageError(err)
	}
	return rejected, err
}
