package schemas

import "strings"

// The lengths, in characters, to which a title, a location or a reviewer is cut, and a note.
const (
	maxRemark = 256
	maxNote   = 1024
)

// Earlier releases ignored the fields that this file reads, so a wrong value in one
// counts as absent. Only until can reject an event, since it needs a status that they refused.

func (p *payload) readTarget(e *Event) {
	if p.targetID.Raw == "" {
		return
	}
	var v validator
	if id := v.optionalID("target_id", &p.targetID); v.rejection != nil {
		e.warn(v.rejection.Reason + ", so the event reaches no target")
	} else if e.TargetID = id; id == "" && !p.targetID.Absent() {
		e.warn("target_id: is blank, so the event reaches no target")
	}
}

func (p *payload) readCompletion(e *Event) {
	e.Completed, e.Partial = true, p.partial.Raw == "true"
	if !p.partial.Absent() && !e.Partial && p.partial.Raw != "false" {
		e.warn("partial: is " + describe(p.partial.Value) + ", and is ignored since it is not true or false")
	}
	var v validator
	if total, _ := v.count("total_violations", &p.totalViolations); v.rejection != nil {
		e.warn(v.rejection.Reason + ", so it is ignored")
	} else {
		e.TotalViolations = total
	}
}

func (v *validator) until(m *member, e *Event) {
	if e.Status != RiskAccepted || !v.present("until", m) {
		return
	}
	text, _ := m.Text()
	if text = strings.TrimSpace(text); len(text) == len("2006-01-02") {
		text += "T00:00"
	}
	if e.Until, e.HasUntil = parseTime(text); !e.HasUntil {
		v.wrong("until", m, "a date or a time, such as 2026-06-30 or 2026-06-30T12:00:00Z")
	}
}

// remark returns a text cut to some characters, or "" if the member is no text.
func remark(m *member, characters int) string {
	if m.Raw == "" {
		return ""
	}
	text, ok := m.Text()
	if !ok {
		return ""
	}
	if len(text) > characters {
		for i := range text {
			if characters--; characters < 0 {
				return text[:i]
			}
		}
	}
	return text
}
