package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/ops"
)

type exportCmd struct {
	keyArgs
	File string `placeholder:"FILE" help:"Write to this file, which appears only once the list is whole."`
	engineFlags
}

func (*exportCmd) Help() string {
	return `Writes the findings of a scan or a target as CSV, all as of one instant. Each row has the score and the rules' version,
and says which of how many findings it is. A cell that starts like a formula gets an apostrophe before it.

Examples:
  scorestream export target/prod/web --file web.csv
  scorestream export scan march`
}

func (c *exportCmd) Run(ctx context.Context) error {
	key, err := c.key()
	if err != nil {
		return err
	}
	export := func(w io.Writer) error {
		_, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, _ ops.Progress) (any, error) {
			if err := ops.Export(ctx, e, key, w); err != nil {
				return nil, fmt.Errorf("%q: %w", key.String(), err)
			}
			return nil, nil
		})
		return err
	}
	switch {
	case c.File != "":
		return writeWhole(c.File, export)
	case terminal.IsTerminal(os.Stdout):
		return export(safeLines{os.Stdout})
	}
	return export(os.Stdout)
}

// writeWhole replaces a file only if all of it could be written.
func writeWhole(path string, write func(io.Writer) error) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return usageError(fmt.Errorf("--file: %q is no plain file, and would be replaced by one: redirect the output instead", path))
	}
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return fmt.Errorf("--file: %w", err)
	}
	if err = errors.Join(write(draft), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		_ = os.Remove(draft.Name()) // err says more.
	}
	return err
}

// safeLines passes rows of CSV to a terminal as text. It must be given whole rows.
type safeLines struct{ io.Writer }

func (s safeLines) Write(rows []byte) (int, error) {
	for line := range bytes.Lines(rows) {
		if _, err := fmt.Fprintln(s.Writer, terminal.Safe(string(bytes.TrimRight(line, "\r\n")))); err != nil {
			return 0, err
		}
	}
	return len(rows), nil
}
