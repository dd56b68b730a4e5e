package yamltree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

// decode returns the first two documents that hold anything.
func decode(text []byte) (documents []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for len(documents) < 2 {
		document := new(yaml.Node)
		if err := decoder.Decode(document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && document.Content[0].ShortTag() != "!!null" {
			documents = append(documents, document)
		}
	}
	return documents, nil
}

// strayNoBreakSpace finds one where YAML needs a plain space: in the indentation, or after ":" or "-".
var strayNoBreakSpace = regexp.MustCompile(`(?m)(^[ -]*|^[^#\n]*:)\x{a0}`)

func reportSyntax(text []byte, err error, report Report) {
	report(locate(text, err), explain(err))
	// Text copied from a web page has these, and the syntax error then lies on a line that looks right.
	if at := strayNoBreakSpace.FindIndex(text); at != nil {
		report(1+bytes.Count(text[:at[1]], []byte("\n")), "YAML does not take a no-break space (U+00A0) for a space; type plain ones")
	}
}

// locate finds the line of a syntax error: the first at which the text, cut off there, fails
// in the same way. The library's own number is missing for some errors, and for others is
// that of the enclosing block, which may start pages earlier.
func locate(text []byte, failure error) int {
	var ends []int
	for i, c := range text {
		if c == '\n' || c == '\r' && !bytes.HasPrefix(text[i+1:], []byte("\n")) || i == len(text)-1 {
			ends = append(ends, i+1)
		}
	}
	return 1 + sort.Search(len(ends)-1, func(i int) bool {
		_, err := decode(text[:ends[i]])
		return err != nil && err.Error() == failure.Error()
	})
}

var libraryPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)

var hints = []struct{ symptom, hint string }{
	{"tab character", "indent with spaces"},
	{"cannot start any token", "indent with spaces, not tabs, and quote text that starts with @, % or `"},
	{"unknown anchor", "an anchor (&name) must come before its alias, and text that starts with * needs quotes"},
	{"max depth", "flatten it"},
	{"control characters", "remove them"},
	{"UTF-8", "save the file as UTF-8"},
	{"escape", "put text with a backslash in single quotes"},
	{"expected ','", "close the bracket, and inside brackets quote text that holds any of , : ? [ ] { }"},
	{"end of stream", "close the quotation mark"},
}

func explain(err error) string {
	cause := libraryPrefix.ReplaceAllString(err.Error(), "")
	hint := `check the indentation, and quote text that holds ": "`
	for _, known := range hints {
		if strings.Contains(cause, known.symptom) {
			hint = known.hint
			break
		}
	}
	return fmt.Sprintf("not valid YAML: %.120s; %s", cause, hint)
}
