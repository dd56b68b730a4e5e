package tickets

import (
	"cmp"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/names"
)

// record is the members of one change, in order.
type record []*member

type member struct {
	// key is as it was written, and name is its normal spelling.
	key, name string
	value     jsonscan.Value
	// display is what a person sees, if the member gave that beside its raw value.
	display jsonscan.Value
	// paired is set if the member said that value is the raw one.
	paired bool
	// field is the JSON that becomes the change's field.
	field string
}

// parseRecord reads valid JSON. Anything but an object has no members.
func parseRecord(value string) (r record) {
	if !strings.HasPrefix(value, "{") {
		return nil
	}
	for key, v := range jsonscan.Members(value) {
		r = append(r, &member{key: key, name: names.Normalize(key), value: v, field: v.Raw})
	}
	return r
}

// find returns the member that has the first of some names, or nil. Of two with one name, it is the later.
func (r record) find(candidates []string) *member {
	for _, name := range candidates {
		for i := len(r) - 1; i >= 0; i-- {
			if r[i].name == name {
				return r[i]
			}
		}
	}
	return nil
}

func (r record) has(name string) bool { return r.find([]string{name}) != nil }

// text returns a string or a number without the space around it, and "" for anything else or for no member.
func (m *member) text() string {
	if m == nil {
		return ""
	}
	return textOf(m.value)
}

func textOf(v jsonscan.Value) string {
	if v.IsNumber() {
		return v.Raw
	}
	text, _ := v.Text()
	return strings.TrimSpace(text)
}

// blank reports whether a member is missing, null or an empty string.
func (m *member) blank() bool {
	return m == nil || m.value.Absent() || (m.value.IsString() && m.text() == "")
}

func (m *member) setText(text string) { m.field = string(jsonscan.AppendString(nil, text)) }

// unpair takes apart {"display_value": …, "value": …}, and a reference, which has one of the two and a link.
func (m *member) unpair() {
	parts := parseRecord(m.value.Raw)
	raw, display := parts.find([]string{"value"}), parts.find([]string{"display_value"})
	switch {
	case raw != nil && display != nil:
		m.value, m.display, m.paired = raw.value, display.value, true
		// A number is displayed with separators, which rules would not read.
		if m.field = display.field; display.blank() || ungrouped(display.text()) == raw.text() {
			m.field = raw.field
		}
	case display != nil || (raw != nil && (len(parts) == 1 || parts.has("link"))):
		only := cmp.Or(display, raw)
		m.value, m.field, m.paired = only.value, only.field, raw != nil
	}
}
