package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/files/textfile"
	"github.com/scorestream/scorestream/scoring"
)

// loadRules reads a rules file, or returns the defaults for an empty path.
func loadRules(path string) (*scoring.Rules, error) {
	if path == "" {
		return scoring.DefaultRules(), nil
	}
	rules, warnings, err := readRules(path)
	printRulesWarnings(os.Stderr, path, warnings)
	return rules, err
}

// readRules also warns if it had to guess the encoding, since a misread word matches nothing.
func readRules(path string) (*scoring.Rules, []scoring.Problem, error) {
	raw, text, err := readRulesText(path)
	if err != nil {
		if failure, ok := errors.AsType[*fs.PathError](err); ok {
			err = failure.Err
		}
		return nil, nil, usageError(fmt.Errorf("%s: cannot read the rules: %w", path, err))
	}
	var warnings []scoring.Problem
	// Of the encodings that Decode knows, only the guessed one is neither UTF-8 nor full of zero bytes.
	if at := bytes.IndexFunc(text, func(r rune) bool { return r > unicode.MaxASCII }); at >= 0 && !utf8.Valid(raw) && !bytes.Contains(raw, []byte{0}) {
		warnings = []scoring.Problem{{
			Line:    1 + bytes.Count(text[:at], []byte("\n")),
			Message: "the file is not UTF-8, and was read as Windows-1252; save it as UTF-8",
		}}
	}
	rules, err := scoring.ParseRules(text)
	if problems, ok := errors.AsType[scoring.Problems](err); ok {
		err = usageError(&rulesError{path, problems})
	}
	return rules, warnings, err
}

func readRulesText(path string) (raw, text []byte, err error) {
	// Far above the parser's limit in any encoding: this only stops a wrong path from filling memory.
	const maxRead = 4 << 20
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	if raw, err = io.ReadAll(io.LimitReader(file, maxRead)); err != nil {
		return nil, nil, err
	}
	if len(raw) == maxRead {
		return nil, nil, errors.New("the file is far larger than the limit of 512 KiB")
	}
	text, err = textfile.Decode(raw)
	return raw, text, err
}

func printRulesWarnings(w io.Writer, path string, warnings []scoring.Problem) {
	for _, warning := range warnings {
		fmt.Fprintf(w, "%s:%d: warning: %s\n", path, warning.Line, warning.Message)
	}
}

// rulesError lists the problems of a file as FILE:LINE: message, which editors can jump to.
type rulesError struct {
	path     string
	problems scoring.Problems
}

func (e *rulesError) Error() string {
	lines := make([]string, len(e.problems))
	for i, p := range e.problems {
		lines[i] = fmt.Sprintf("%s:%d: %s", e.path, p.Line, p.Message)
	}
	return strings.Join(lines, "\n")
}
