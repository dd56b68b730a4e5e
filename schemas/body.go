package schemas

import (
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// maxDepth counts from the data object, so that an event meets the same limit in every form.
const maxDepth = 64

// member is a JSON member that decoding may need.
type member struct {
	jsonscan.Value
	// repeated is set by a second, different value. Parsers disagree on which of the two counts.
	repeated bool
}

func (m *member) set(v jsonscan.Value) {
	if m.Raw != "" && m.Raw != v.Raw {
		m.repeated = true
	}
	m.Value = v
}

// payload holds the data fields of every type, since the type may come after the data.
type payload struct {
	scanID, violationID, severity, ruleID, status, rows, version, changeID, fields, survey member
	targetID, until, partial, totalViolations, title, location, reviewer, note             member
	// object is the text that they came from, and resembled the fields that its other keys come near to.
	object    string
	resembled fieldSet
}

func (p *payload) keep(key string, v jsonscan.Value) {
	if m := p.member(key); m != nil {
		m.set(v)
	} else {
		p.resembled |= resembled(key)
	}
}

// member returns the member of a name, or nil if no type has such a field.
func (p *payload) member(key string) *member {
	switch key {
	case "scan_id":
		return &p.scanID
	case "violation_id":
		return &p.violationID
	case "severity":
		return &p.severity
	case "rule_id":
		return &p.ruleID
	case "status":
		return &p.status
	case "total_rows_scanned":
		return &p.rows
	case "version":
		return &p.version
	case "change_id":
		return &p.changeID
	case "fields":
		return &p.fields
	case "survey":
		return &p.survey
	case "target_id":
		return &p.targetID
	case "until":
		return &p.until
	case "partial":
		return &p.partial
	case "total_violations":
		return &p.totalViolations
	case "title":
		return &p.title
	case "location":
		return &p.location
	case "reviewer":
		return &p.reviewer
	case "note":
		return &p.note
	}
	return nil
}

// body is a record's value, read both as an envelope and as bare data: specversion may come last.
type body struct {
	specVersion, id, source, eventType, time, contentType, data, base64 member
	// outer holds the fields of the value itself, and inner those of its data member.
	outer, inner payload
}

// read takes the members of a JSON object. Field and contentType serve the reason for a rejection.
func (b *body) read(field, text, contentType string) *Rejection {
	b.outer.object = withoutBOM(text)
	s := jsonscan.New(b.outer.object)
	if !s.Enter() {
		v := s.Value(maxDepth)
		if err := s.End(); err != nil {
			return notJSON(field, text, contentType, err)
		}
		return reject(CauseMalformed, "%s: is %s, and must be one JSON object", field, describe(v))
	}
	for key, ok := s.Key(); ok; key, ok = s.Key() {
		if key == "data" {
			b.readData(&s)
		} else {
			b.keep(key, s.Value(maxDepth-1))
		}
	}
	if err := s.End(); err != nil {
		return notJSON(field, text, contentType, err)
	}
	return nil
}

func (b *body) readData(s *jsonscan.Scanner) {
	start := s.Mark()
	if s.Enter() {
		for key, ok := s.Key(); ok; key, ok = s.Key() {
			b.inner.keep(key, s.Value(maxDepth-1))
		}
	} else {
		s.Value(maxDepth - 1)
	}
	b.data.set(s.Since(start))
	b.inner.object = b.data.Raw
}

func (b *body) keep(key string, v jsonscan.Value) {
	switch key {
	case "specversion":
		b.specVersion.set(v)
	case "id":
		b.id.set(v)
	case "source":
		b.source.set(v)
	case "type":
		b.eventType.set(v)
	case "time":
		b.time.set(v)
	case "datacontenttype":
		b.contentType.set(v)
	case "data_base64":
		b.base64.set(v)
	default:
		b.outer.keep(key, v)
	}
}

// withoutBOM drops the byte-order mark that .NET's default UTF-8 writer adds.
func withoutBOM(text string) string { return strings.TrimPrefix(text, "\ufeff") }

// describe shows a value in a reason.
func describe(v jsonscan.Value) string {
	const most = 40
	switch text, _ := v.Text(); {
	case v.IsString():
		return quote(text)
	case v.IsObject():
		return "an object"
	case strings.HasPrefix(v.Raw, "["):
		return "a list"
	case len(v.Raw) > most:
		return v.Raw[:most] + "..."
	}
	return v.Raw
}
