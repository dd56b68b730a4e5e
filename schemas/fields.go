package schemas

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/names"
)

// The limits that keep every score small enough for one record.
const (
	maxIDBytes       = 256
	maxSeverityBytes = 64
	maxPartBytes     = 256 << 10
)

// validate fills in the fields that the event's type has. Every form of record ends up here.
func (p *payload) validate(e *Event) *Rejection {
	v := validator{cause: CauseInvalidField}
	switch e.Type {
	case ViolationDetected:
		e.ID = v.id("scan_id", &p.scanID)
		e.ViolationID = v.id("violation_id", &p.violationID)
		e.Severity = v.severity(&p.severity)
		e.RuleID = v.optionalID("rule_id", &p.ruleID)
		e.Rows, e.HasRows = v.count("total_rows_scanned", &p.rows)
		e.Status = v.reviewStatus(&p.status)
		v.until(&p.until, e)
		p.readTarget(e)
		e.Title, e.Location = remark(&p.title, maxRemark), remark(&p.location, maxRemark)
	case ReviewStatusChanged:
		if p.readTarget(e); e.TargetID == "" || !p.scanID.Absent() || p.scanID.repeated {
			e.ID = v.id("scan_id", &p.scanID)
		}
		e.ViolationID = v.id("violation_id", &p.violationID)
		v.require("status", &p.status)
		e.Status = v.reviewStatus(&p.status)
		v.until(&p.until, e)
		e.Reviewer, e.Note = remark(&p.reviewer, maxRemark), remark(&p.note, maxNote)
	case ScanUpdated:
		e.ID = v.id("scan_id", &p.scanID)
		v.require("total_rows_scanned", &p.rows)
		e.Rows, e.HasRows = v.count("total_rows_scanned", &p.rows)
		if p.readTarget(e); v.completed(&p.status) {
			p.readCompletion(e)
		}
	case ChangeRequestUpdated:
		e.ID = v.id("change_id", &p.changeID)
		e.Fields, e.Survey = v.part("fields", &p.fields), v.part("survey", &p.survey)
		if e.Fields == "" && e.Survey == "" {
			v.fail(v.cause, "fields: is missing, and so is survey: a change needs one or both")
		}
	}
	e.Version, _ = v.count("version", &p.version)
	if p.resembled != 0 {
		p.hint(e, v.rejection)
	}
	return v.rejection
}

// validator reads members, and remembers the first that is wrong.
type validator struct {
	cause     Cause
	rejection *Rejection
}

func (v *validator) fail(cause Cause, format string, args ...any) {
	if v.rejection == nil {
		v.rejection = reject(cause, format, args...)
	}
}

func (v *validator) wrong(field string, m *member, wanted string) {
	v.fail(v.cause, "%s: is %s, and must be %s", field, describe(m.Value), wanted)
}

func (v *validator) present(field string, m *member) bool {
	if m.repeated {
		v.fail(v.cause, "%s: appears twice, with different values", field)
	}
	return !m.Absent()
}

func (v *validator) require(field string, m *member) {
	if m.Absent() && !m.repeated {
		v.fail(v.cause, "%s: is missing", field)
	}
}

// text returns a string member, or "" if it is absent.
func (v *validator) text(field string, m *member) string {
	text, ok := m.Text()
	if (!ok || m.repeated) && v.present(field, m) {
		if m.IsString() {
			v.wrong(field, m, "valid UTF-8, with no half of a surrogate pair")
		} else {
			v.wrong(field, m, "a string")
		}
	}
	return text
}

func (v *validator) id(field string, m *member) string {
	id := v.optionalID(field, m)
	if id == "" {
		v.require(field, m)
		v.fail(v.cause, "%s: is blank", field)
	}
	return id
}

func (v *validator) optionalID(field string, m *member) (id string) {
	switch {
	case m.IsString():
		id = strings.TrimSpace(v.text(field, m))
	case !v.present(field, m):
	case m.IsNumber() && !strings.ContainsAny(m.Raw, ".eE") && m.Raw != "-0":
		id = m.Raw
	default:
		// 7.0 is 7. A larger number in that notation has been a float, and may have lost digits.
		magnitude, negative := strings.CutPrefix(m.Raw, "-")
		n, ok := parseCount(magnitude)
		if !ok {
			v.wrong(field, m, "a string or an integer")
		}
		if negative {
			n = -n
		}
		id = strconv.FormatInt(n, 10)
	}
	if len(id) > maxIDBytes {
		v.fail(CauseLimit, "%s: has %d bytes, and the limit is %d", field, len(id), maxIDBytes)
	}
	return id
}

func (v *validator) severity(m *member) string {
	v.require("severity", m)
	name := names.Normalize(v.text("severity", m))
	switch {
	case name == "":
		v.fail(v.cause, "severity: is blank")
	case len(name) > maxSeverityBytes:
		v.fail(CauseLimit, "severity: has %d bytes, and the limit is %d", len(name), maxSeverityBytes)
	}
	return name
}

func (v *validator) reviewStatus(m *member) Status {
	if !v.present("status", m) {
		return Pending
	}
	text, _ := m.Text()
	status, ok := ParseStatus(text)
	if !ok {
		v.wrong("status", m, "pending, approved, disputed, false_positive, resolved or risk_accepted")
	}
	return status
}

func (v *validator) completed(m *member) bool {
	if !v.present("status", m) {
		return false
	}
	text, _ := m.Text()
	status := names.Normalize(text)
	if status != "running" && status != "completed" {
		v.wrong("status", m, "running or completed")
	}
	return status == "completed"
}

func (v *validator) count(field string, m *member) (n int64, present bool) {
	if !v.present(field, m) {
		return 0, false
	}
	number := m.Raw
	if m.IsString() {
		number, _ = m.Text()
		number = strings.TrimSpace(number)
	}
	n, ok := parseCount(number)
	if !ok {
		v.wrong(field, m, "a whole number from 0 to 2^53-1")
	}
	return n, true
}

// part returns an object without its white space, so that its size does not depend on its producer's style.
func (v *validator) part(field string, m *member) string {
	if !v.present(field, m) {
		return ""
	}
	object := jsonscan.Compact(m.Raw)
	switch {
	case !m.IsObject():
		v.wrong(field, m, "an object")
	case len(object) > maxPartBytes:
		v.fail(CauseLimit, "%s: has %d bytes, and the limit is 256 KiB", field, len(object))
	case !utf8.ValidString(object):
		v.fail(v.cause, "%s: is not valid UTF-8", field)
	}
	return object
}
