package deadletter

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/schemas"
)

// Export writes a letter as one line that send reads once it is corrected: a structured
// CloudEvent, whatever the record's form, with the time that the record had. Without that
// time, a correction sent today would outrank every event since. plain is the type of
// plain JSON in the letter's topic.
func (l *Letter) Export(w io.Writer, plain schemas.Type) error {
	event := map[string]any{}
	value := bytes.TrimPrefix(l.Record.Value, []byte("\ufeff"))
	if row, wrapped, err := connect.Unwrap(string(value)); wrapped && err == nil {
		value = []byte(row)
	}
	var members map[string]json.RawMessage
	isJSON := utf8.Valid(value) && json.Valid(value)
	for _, h := range l.Record.Headers {
		if name, ok := strings.CutPrefix(strings.ToLower(h.Key), "ce_"); ok {
			event[name] = string(h.Value)
		}
	}
	switch {
	case isJSON && json.Unmarshal(value, &members) == nil && members["specversion"] != nil:
		clear(event)
		for name, member := range members {
			if string(member) != "null" {
				event[name] = member
			}
		}
	case isJSON:
		if event["data"] = json.RawMessage(value); plain == "" && event["type"] == nil && members["type"] != nil {
			event["type"] = members["type"]
		}
		if event["specversion"] == nil && isEventTime(members["time"], plain) {
			event["time"] = members["time"]
		}
	case utf8.Valid(value):
		event["data"] = string(value)
	default:
		event["data_base64"] = value
	}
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

// isEventTime reports whether the decoder takes the time member of plain JSON for the event's time.
// One that was the reason for the rejection is taken, and so is there to be corrected.
func isEventTime(member json.RawMessage, plain schemas.Type) bool {
	if len(member) == 0 || string(member) == "null" || string(member) == `""` {
		return false
	}
	var event schemas.Event
	probe := schemas.Record{Type: schemas.ScanUpdated, Value: fmt.Appendf(nil, `{"scan_id":0,"total_rows_scanned":0,"time":%s}`, member)}
	return plain == "" || (schemas.Decode(&probe, &event) == nil && event.Warning == "")
}
