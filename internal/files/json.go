package files

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/reports"
)

func (r *reader) readJSON(text io.Reader) error {
	values := newSplitter(text)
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
		if err != nil {
			return ignoreEOF(err)
		}
		if err := r.readValue(c); err != nil {
			return err
		}
	}
}

func (r *reader) readValue(c chunk) error {
	var remark string
	if c.item > 0 {
		remark = fmt.Sprintf(" (item %d)", c.item)
	}
	switch {
	case c.text == nil:
		r.reject(c.line, "value: is far over the limit of 1 MiB"+remark)
		return nil
	case bytes.HasPrefix(c.text, []byte("//")):
		return nil
	case len(r.mapped)+len(r.constants) == 0:
		if item, err := r.decode(c.line, c.text); err == nil {
			return r.accept(item, remark)
		}
	}
	text := string(c.text)
	if err := jsonscan.Validate(text); err != nil {
		r.reject(c.line, syntaxReason(c, err)+remark)
		return nil
	}
	if format := reports.Recognize(text); format != nil {
		return r.addToReport(c, format, remark)
	}
	if r.strayName != "" {
		return r.stop(0, "in JSON, --map and --set take only %s, and not %q", strings.Join(eventFields[:], ", "), r.strayName)
	}
	if text[0] != '{' {
		return r.emit(c.line, c.text, remark)
	}
	value, typed := r.rewrite(text)
	if !typed {
		r.reject(c.line, "type: is missing: add it, or give --type"+remark)
		return nil
	}
	return r.emit(c.line, value, remark)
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

// rewrite applies the options to a flat object or a CloudEvent, and reports whether it then has a type.
func (r *reader) rewrite(object string) (value []byte, typed bool) {
	var isEnvelope, hasData bool
	for key, v := range jsonscan.Members(object) {
		isEnvelope = isEnvelope || (key == "specversion" && !v.Absent())
		hasData = hasData || (key == "data" && v.IsObject())
	}
	var out jsonscan.Object
	put := func(key, raw string) {
		if key != "type" || (raw != "null" && raw != `""`) {
			typed = typed || key == "type"
			out.Add(key, raw)
		}
	}
	if isEnvelope {
		r.rewriteEnvelope(object, hasData, put)
	} else {
		r.rewriteData(object, put)
	}
	if !typed && r.eventType != "" {
		put("type", `"`+string(r.eventType)+`"`)
	}
	return out.Close(), typed
}

func (r *reader) rewriteEnvelope(object string, hasData bool, put func(key, raw string)) {
	isAttribute := func(key string) bool { return key == "type" || key == "time" }
	for key, v := range jsonscan.Members(object) {
		switch {
		case key == "data" && hasData:
			var data jsonscan.Object
			r.rewriteData(v.Raw, func(key, raw string) {
				if isAttribute(key) && r.assigns(key) {
					put(key, raw)
				} else {
					data.Add(key, raw)
				}
			})
			put(key, string(data.Close()))
		case !hasData || !isAttribute(key) || !r.assigns(key):
			put(key, v.Raw)
		}
	}
	if !hasData && len(r.mapped)+len(r.constants) > 0 {
		r.note(0, "--map, --set and --rows do not reach into data_base64")
	}
}

// rewriteData passes on an object's members as the options name them. An object that has its id
// only in a spelling such as "Scan ID" was made from a table, so its keys are read as headings.
func (r *reader) rewriteData(object string, put func(key, raw string)) {
	headings := true
	for key := range jsonscan.Members(object) {
		headings = headings && key != "scan_id" && key != "change_id"
	}
	for key, v := range jsonscan.Members(object) {
		for _, a := range r.mapped {
			if a.text != "" && sameName(a.text, key) {
				r.matched[a.field] = true
				put(a.field, v.Raw)
			}
		}
		name := key
		if headings {
			name = fieldName(key)
		}
		if !r.takes(key) && (!isField(name) || !r.assigns(name)) {
			put(name, v.Raw)
		}
	}
	for _, a := range r.constants {
		put(a.field, string(jsonscan.AppendString(nil, a.text)))
	}
}
