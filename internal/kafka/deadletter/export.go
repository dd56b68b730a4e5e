package deadletter

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"time"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/binding"
	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/schemas"
)

// Export writes a letter as one line that send reads once it is corrected: a structured
// CloudEvent, whatever the record's form, with the time that the record had. Without that
// time, a correction sent today would outrank every event since. plain is the type of
// plain JSON in the letter's topic.
func (l *Letter) Export(w io.Writer, plain schemas.Type) error {
	event := l.event(plain)
	defaults := map[string]any{
		"specversion": "1.0", "id": l.Origin(), "source": "/scorestream/dead-letter", "type": plain,
		"time": l.Record.Recorded.UTC().Format(time.RFC3339Nano),
	}
	for name, fallback := range defaults {
		if event[name] == nil {
			event[name] = fallback
		}
	}
	event["deadletterreason"], event["deadletterorigin"] = l.Reason, l.Origin()
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(event)
}

// event returns what the record itself says. schemas.Decode cannot be asked, since it says nothing of a record that it rejects.
func (l *Letter) event(plain schemas.Type) map[string]any {
	value := bytes.TrimPrefix(l.Record.Value, []byte("\ufeff"))
	if row, wrapped, err := connect.Unwrap(string(value)); wrapped && err == nil {
		value = []byte(row)
	}
	event, contentType := l.attributes()
	hasHeaders := event["specversion"] != nil || event["type"] != nil
	if !hasHeaders {
		delete(event, "time")
	}
	switch {
	case !utf8.Valid(value):
		event["data_base64"] = value
		return event
	case !json.Valid(value):
		event["data"] = string(value)
		return event
	}
	members := membersOf(value)
	signs := binding.Signs{
		ContentType: contentType, HasHeaders: hasHeaders,
		HasVersion: members["specversion"] != nil, HasEntityID: members["scan_id"] != nil || members["change_id"] != nil,
	}
	if len(members) > 0 && signs.Structured() {
		clear(event)
		for name, member := range members {
			event[name] = member
		}
		return event
	}
	if event["data"] = json.RawMessage(value); plain == "" && event["type"] == nil && members["type"] != nil {
		event["type"] = members["type"]
	}
	if !hasHeaders && isEventTime(members["time"], plain) {
		event["time"] = members["time"]
	}
	return event
}

// attributes returns what the headers say. The content type stands apart, since corrected data is JSON whatever it was.
func (l *Letter) attributes() (attributes map[string]any, contentType string) {
	attributes = map[string]any{}
	for _, h := range l.Record.Headers {
		switch name := binding.Attribute(h.Key); {
		case name == "datacontenttype":
			contentType = string(h.Value)
		case name == "" || len(h.Value) == 0:
			delete(attributes, name)
		default:
			attributes[name] = string(h.Value)
		}
	}
	return attributes, contentType
}

// membersOf returns the members of an object, but for those that count as absent: nulls, and an empty time.
func membersOf(value []byte) (members map[string]json.RawMessage) {
	if json.Unmarshal(value, &members) != nil {
		return nil
	}
	maps.DeleteFunc(members, func(name string, member json.RawMessage) bool {
		return string(member) == "null" || (name == "time" && string(member) == `""`)
	})
	return members
}

// isEventTime reports whether the decoder takes the time member of plain JSON for the event's time.
// One that was the reason for the rejection is taken, and so is there to be corrected.
func isEventTime(member json.RawMessage, plain schemas.Type) bool {
	if member == nil {
		return false
	}
	var event schemas.Event
	probe := schemas.Record{Type: schemas.ScanUpdated, Value: fmt.Appendf(nil, `{"scan_id":0,"total_rows_scanned":0,"time":%s}`, member)}
	return plain == "" || (schemas.Decode(&probe, &event) == nil && event.Warning == "")
}
