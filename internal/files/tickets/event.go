package tickets

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/sheet"
	"github.com/scorestream/scorestream/schemas"
)

// Conventions say what a record leaves unsaid.
type Conventions struct {
	// Timezone returns the rules' zone. It is called only for a date that needs it, and its error is passed on.
	Timezone func() (*time.Location, error)
	// Order is that of dates such as 02/03/2026, if it is known.
	Order sheet.Order
	// Export is set for a row of a CSV file, whose values are as displayed unless they show otherwise.
	Export bool
}

// translation is the work on one record.
type translation struct {
	*System
	Conventions
	record record
	// displayed is set if the dates that give no zone are in the rules' zone, and not in UTC.
	displayed bool
	// doubt says why that may be wrong, for a note once it matters.
	doubt string
	notes []string
}

// Event returns a record, which is valid JSON, as a flat change-request-updated, with notes on what it assumed.
// Its error starts with the member at fault.
func (s *System) Event(object string, c Conventions) (flat []byte, notes []string, err error) {
	t := &translation{System: s, Conventions: c, record: parseRecord(object)}
	if !strings.HasPrefix(object, "{") {
		return nil, nil, fmt.Errorf("value: is no object, as a %s change is", s.Title)
	}
	if IsEvent(object) {
		return nil, nil, fmt.Errorf("value: is an event, and not a change as %s writes it", s.Title)
	}
	if other := Recognize(object); other != nil && other != s && t.record.find(s.id) == nil {
		return nil, nil, fmt.Errorf("%s: is missing, and the record looks like a %s change: name the source %s", s.id[0], other.Title, other.Name)
	}
	if err := t.prepare(); err != nil {
		return nil, nil, err
	}
	var event jsonscan.Object
	event.AddString("type", string(schemas.ChangeRequestUpdated))
	for _, step := range []func(*jsonscan.Object) error{t.addID, t.addTime, t.addVersion, t.addFields} {
		if err := step(&event); err != nil {
			return nil, nil, err
		}
	}
	return event.Close(), t.notes, nil
}

// IsEvent reports whether valid JSON is meant as an event. Read as a record, one would wipe its change's fields.
func IsEvent(value string) bool {
	r := parseRecord(value)
	_, typed := schemas.ParseType(r.find([]string{"type"}).text())
	return typed || r.has("specversion") || (r.has("change_id") && (r.has("fields") || r.has("survey")))
}

func (t *translation) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(t.notes, text) {
		t.notes = append(t.notes, text)
	}
}

func (t *translation) prepare() error {
	seen := map[string]string{}
	for _, m := range t.record {
		if t.Role(m.name) != Plain {
			if first, repeated := seen[m.name]; repeated && first != m.field {
				return fmt.Errorf("%s: appears twice, with different values", m.name)
			}
			seen[m.name] = m.field
		}
		if t.displays {
			m.unpair()
		}
	}
	t.settleForm()
	t.settleOrder()
	return nil
}

// settleForm tells raw values from displayed ones by the codes, since a date looks the same in both.
func (t *translation) settleForm() {
	var codes, labels bool
	for _, f := range t.fields {
		if m := t.record.find(f.from); f.codes != nil && isNumber(f.codes[0].code) && !m.blank() && !m.paired {
			_, listed := f.codes.read(m.text())
			_, _, numbered := cutNumber(m.text())
			codes, labels = codes || isNumber(m.text()), labels || numbered || (listed && !isNumber(m.text()))
		}
	}
	switch t.displayed = !t.displays || labels || (t.Export && !codes); {
	case !t.displays:
	case codes && labels:
		t.doubt = "has both codes and labels, so its dates were read as displayed ones, in the rules' timezone"
	case codes && t.Export:
		t.doubt = "has codes and no labels, so its dates were read as raw ones, in UTC"
	case !codes && !labels && !t.Export:
		t.doubt = "has no code or label that shows whether its dates are raw or displayed, so they were read as raw ones, in UTC"
	}
}

func (t *translation) addID(event *jsonscan.Object) error {
	m := t.record.find(t.id)
	if m.blank() {
		return fmt.Errorf("%s: is missing, so this is no %s change", t.id[0], t.Title)
	}
	id := m.text()
	if t.idPrefix != "" {
		digits := strings.TrimPrefix(strings.ToUpper(strings.TrimPrefix(id, "#")), t.idPrefix)
		number, ok := decimal.Parse(digits)
		if !ok || number.Sign() <= 0 || !number.Fits(19, 0) || strings.Contains(digits, "E") {
			return fmt.Errorf("%s: is %.64s, and must be a whole number such as 41, or %s41", m.name, m.value.Raw, t.idPrefix)
		}
		id, m.key, m.name, m.field = t.idPrefix+number.String(), t.Key, t.Key, number.String()
	} else if id == "" {
		return fmt.Errorf("%s: is %.64s, and must be text such as CHG0000041", m.name, m.value.Raw)
	}
	event.AddString("change_id", id)
	return nil
}

func (t *translation) addTime(event *jsonscan.Object) error {
	m := t.record.find(t.time)
	if m.blank() {
		t.note("%s: is missing, so the record counts as written now, and may replace a newer one", t.time[0])
		return nil
	}
	at, err := t.instant(m)
	switch {
	case err != nil:
		return err
	case at.IsZero():
		return fmt.Errorf("%s: is %.64s, and must be a date and time such as 2026-03-02T09:30:00Z", m.name, m.value.Raw)
	}
	event.AddString("time", at.Format(time.RFC3339Nano))
	return nil
}

var grouped = regexp.MustCompile(`^[1-9]\d{0,2}([,.' \x{a0}\x{202f}]\d{3})+$`)

// ungrouped takes the separators out of a count such as 2,000 or 2.000, and leaves other text alone.
func ungrouped(text string) string {
	if !grouped.MatchString(text) {
		return text
	}
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r < '0' || r > '9' }), "")
}

func (t *translation) addVersion(event *jsonscan.Object) error {
	m := t.record.find(t.version)
	if m.blank() {
		if t.version != nil {
			t.note("%s: is missing, so the record cannot replace one of the same change that had it", t.version[0])
		}
		return nil
	}
	text := m.text()
	if m.value.IsString() {
		text = ungrouped(text)
	}
	count, ok := decimal.Parse(text)
	if !ok || count.Sign() < 0 || !count.Fits(15, 0) {
		return fmt.Errorf("%s: is %.64s, and must be a whole number", m.name, m.value.Raw)
	}
	m.field = count.String()
	event.Add("version", m.field)
	return nil
}

func (t *translation) addFields(event *jsonscan.Object) error {
	for _, m := range t.record {
		if err := t.readMember(m); err != nil {
			return err
		}
	}
	var added record
	for _, f := range t.fields {
		m := t.record.find(f.from)
		if m == nil {
			continue
		}
		if f.codes != nil {
			t.decode(m, f.codes)
		}
		added = append(added, &member{key: f.name, name: f.name, field: m.field})
	}
	if plan := t.backoutPlan(); plan != nil {
		added = append(added, plan)
	}
	var fields jsonscan.Object
	for _, m := range append(added, slices.DeleteFunc(t.record, func(m *member) bool { return added.has(m.name) })...) {
		fields.Add(m.key, m.field)
	}
	event.Add("fields", string(fields.Close()))
	return nil
}

// readMember writes any member's date or displayed count as rules read them.
func (t *translation) readMember(m *member) error {
	role := t.Role(m.name)
	if role != Date && (role != Plain || !t.displays) {
		return nil
	}
	text := m.text()
	if role == Plain && (m.paired || !t.displayed) && !rawDate.MatchString(text) {
		return nil
	}
	if m.paired && strings.HasPrefix(text, "1970-") { // A duration is stored as a date.
		return nil
	}
	at, err := t.instant(m)
	switch _, ambiguous := errors.AsType[ambiguity](err); {
	case ambiguous && role == Plain: // It stays text, and a rule that wants it as a date says so.
	case err != nil:
		return err
	case !at.IsZero() && !strings.Contains(text, ":"): // A day alone is that day in any zone.
		m.setText(t.reading(sheet.ParseDate(text)))
	case !at.IsZero():
		m.setText(at.UTC().Format(time.RFC3339Nano))
	case t.displayed && !t.Export && !m.paired && strings.Contains(text, ",") && !strings.Contains(text, ".") && grouped.MatchString(text):
		m.setText(ungrouped(text))
	}
	return nil
}

// decode puts the word in the place of a code or a label. One that is not listed stays as it is.
func (t *translation) decode(m *member, codes Codes) {
	word, listed := codes.read(m.text())
	if !listed {
		m.field = m.value.Raw
		return
	}
	m.setText(word)
	if shown, ok := codes.labelled(textOf(m.display)); ok && shown != word {
		t.note("%s: the code %s was read as %s, but this instance displays it as %s: send displayed values alone", m.name, m.text(), word, shown)
	}
}
