package files

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/reports"
	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
)

var documentName = regexp.MustCompile(`(?i)\.(json|sarif|csv|tsv)(\.gz)?$`)

func (r *reader) readJSON(text io.Reader) error {
	values := newSplitter(text)
	if r.system != nil {
		values.wrappers = r.system.Wrappers
	}
	r.matched = map[string]bool{}
	defer func() {
		for _, a := range r.mapped {
			if a.text != "" && !r.matched[a.field] {
				r.note(0, "--map %s: no object has the key %q", a.field, a.text)
			}
		}
	}()
	for {
		c, err := values.next()
		if errors.Is(err, io.EOF) && values.inArray {
			r.reject(values.line, "the array has no closing ]: the file seems to be cut off")
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if err := r.readValue(c); err != nil {
			return err
		}
	}
	if err := r.screen.conclude(); err != nil {
		return err
	}
	// No lines are valid JSON Lines, but no text is no document or table. It is what a tool that crashed leaves.
	if r.held == 0 && !values.sawArray && documentName.MatchString(r.file) {
		r.reject(0, "is empty, so whatever was to write it seems to have failed")
	}
	if values.sawArray && values.items == 0 {
		return r.readEmptyList()
	}
	return r.screen.emitCleanScans()
}

func (r *reader) readValue(c chunk) error {
	var remark string
	if c.item > 0 {
		remark = fmt.Sprintf(" (item %d)", c.item)
	}
	switch {
	case r.system != nil && !bytes.HasPrefix(c.text, []byte("//")):
		return r.readTickets(c, remark)
	case c.report != nil:
		return r.addToReport(c.line, c.report, remark)
	case c.text == nil:
		r.reject(c.line, "value: is far over the limit of 1 MiB, and is no known report: have a scanner write SARIF, or name a ticket system with --source"+remark)
		return nil
	case bytes.HasPrefix(c.text, []byte("//")):
		return nil
	case len(r.mapped)+len(r.constants)+len(r.only) == 0:
		if item, err := r.decode(r.at(c.line), c.text); err == nil {
			return r.accept(item, remark)
		}
	}
	text := string(c.text)
	if err := jsonscan.Validate(text); err != nil {
		r.reject(c.line, syntaxReason(c, err)+remark)
		return nil
	}
	if report := reports.Parse(text); report != nil {
		return r.addToReport(c.line, report, remark)
	}
	if r.strayName != "" {
		return r.stop(0, "in JSON, --map and --set take only %s, and not %q", strings.Join(eventFields[:], ", "), r.strayName)
	}
	if text[0] != '{' {
		return r.emit(r.at(c.line), c.text, remark)
	}
	return r.readObject(c.line, text, remark)
}

func (r *reader) readObject(line int, object, remark string) error {
	// An event's other members mean nothing, but an object that needs these flags is a row of some export.
	var rec *record
	if r.mapped != nil || r.only != nil || r.constant("violation_id") != "" {
		rec = objectRecord(line, object)
		if kept, err := r.screen.admits(rec); !kept {
			r.held++
			return err
		}
	}
	value, typed := r.rewrite(object, rec)
	item, err := r.decode(r.at(line), value)
	if rec != nil && (item.Event.Type == schemas.ViolationDetected || (err != nil && r.eventType == schemas.ViolationDetected)) {
		if err := r.screen.observe(rec); err != nil {
			return err
		}
	}
	if rejection, ok := errors.AsType[*schemas.Rejection](err); ok && rejection.Cause == schemas.CauseDeletedRow {
		r.held++
		r.note(0, "holds deleted rows, which are skipped")
		return nil
	}
	var system *tickets.System
	if err != nil {
		system = tickets.Recognize(object)
	}
	switch {
	case system != nil:
		r.reject(line, "value: is no event, and "+nameSource(system)+remark)
	case err != nil && r.isForeign(object):
		r.reject(line, "value: is no event and no known report: have the scanner write SARIF, or give --type and name its keys with --map"+remark)
	case !typed:
		r.reject(line, "type: is missing: add it, or give --type"+remark)
	case err != nil:
		r.reject(line, err.Error()+remark)
	default:
		if rec != nil {
			err = r.checkRepeats(rec, item.Event.Type)
		}
		if err != nil {
			return err
		}
		return r.accept(item, remark)
	}
	return nil
}

// isForeign reports whether an object has nothing that an event is known by, as a scanner's own format has not.
func (r *reader) isForeign(object string) bool {
	if _, wrapped, _ := connect.Unwrap(object); wrapped {
		return false
	}
	for key, v := range jsonscan.Members(object) {
		text, _ := v.Text()
		_, isType := schemas.ParseType(typeName(text))
		switch name := fieldName(key); {
		case key == "specversion", name == "type" && isType, r.takes(key), r.mentions(nameKey(key)):
			return false
		case name == "scan_id", name == "violation_id", name == "change_id":
			return false
		case r.eventType != "" && (name == "severity" || name == "total_rows_scanned" || name == fieldsPart || name == surveyPart):
			return false
		}
	}
	return true
}

func isEnvelope(object string) bool {
	for key, v := range jsonscan.Members(object) {
		if key == "specversion" && !v.Absent() {
			return true
		}
	}
	return false
}

// syntaxReason points into a value of many lines.
func syntaxReason(c chunk, err error) string {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		if below := bytes.Count(bytes.TrimSpace(c.text[:syntax.Offset]), []byte("\n")); below > 0 {
			return fmt.Sprintf("value: is not valid JSON: %v on line %d", syntax, c.line+below)
		}
	}
	return fmt.Sprintf("value: is not valid JSON: %v", err)
}
