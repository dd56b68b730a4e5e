package files

import "fmt"

type note struct{ file, text string }

func (r *reader) reject(line int, reason string) { r.rejectAt(r.at(line), reason) }

func (r *reader) rejectAt(at Place, reason string) {
	r.held++
	r.rejections++
	if r.Reject != nil {
		r.Reject(at, reason)
	}
}

func (r *reader) note(line int, format string, args ...any) {
	r.noteAt(r.at(line), fmt.Sprintf(format, args...))
}

// noteAt passes on a remark, once for each file.
func (r *reader) noteAt(at Place, text string) {
	if key := (note{at.File, text}); !r.noted[key] && r.Note != nil {
		r.noted[key] = true
		r.Note(at, text)
	}
}

// warn notes the first event with each warning, and only so many warnings, since each may quote other text.
func (r *reader) warn(at Place, text string) {
	const most = 10
	if text += " (later lines like it are not named)"; r.noted[note{at.File, text}] {
		return
	}
	if r.warnings++; r.warnings > most {
		text = "further warnings are not shown"
	}
	r.noteAt(at, text)
}

// stop returns the error for a line that the file cannot be read past.
func (r *reader) stop(line int, format string, args ...any) error {
	return stopped{fmt.Errorf("%s: %s", r.at(line), fmt.Sprintf(format, args...))}
}

// UsageError is the error for flags that do not fit a file.
type UsageError struct{ error }

// misuse is stop for a fault of the flags.
func (r *reader) misuse(line int, format string, args ...any) error {
	return stopped{UsageError{r.stop(line, format, args...)}}
}
