package deadletter

import (
	"bytes"
	"testing"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

// Each record is a review in the topic of reviews unless it says otherwise, recorded at second 9, and rejected for its status.
func TestACorrectedExportIsTheEventThatItsRecordMeant(t *testing.T) {
	const (
		review   = `"scan_id":"s","violation_id":"v","status":"wrong"`
		second5  = "1970-01-01T00:00:05Z"
		second7  = "1970-01-01T00:00:07Z"
		itsType  = string(schemas.ReviewStatusChanged)
		envelope = `"id":"1","source":"/x","type":"` + itsType + `","data":{` + review + `}`
	)
	binary := func(prefix string, more ...string) []string {
		return append([]string{prefix + "specversion", "1.0", prefix + "id", "1", prefix + "source", "/x", prefix + "type", itsType}, more...)
	}
	for name, c := range map[string]struct {
		value      string
		headers    []string
		otherTopic bool
		second     int64
	}{
		"plain":                         {value: `{` + review + `}`, second: 9},
		"plain with a time":             {value: `{` + review + `,"time":"` + second5 + `"}`, second: 5},
		"plain with an unreadable time": {value: `{` + review + `,"time":"noon"}`, second: 9},
		"plain with a stray header":     {value: `{` + review + `}`, headers: []string{"ce_time", second7}, second: 9},
		"plain with a null version":     {value: `{` + review + `,"specversion":null}`, second: 9},
		"a row of Debezium":             {value: `{"op":"u","after":{` + review + `,"time":"` + second5 + `"}}`, second: 5},
		"binary":                        {value: `{` + review + `}`, headers: binary("ce_", "ce_time", second5), otherTopic: true, second: 5},
		"binary from an HTTP bridge":    {value: `{` + review + `}`, headers: binary("Ce-", "Ce-Time", second5), otherTopic: true, second: 5},
		"binary with an empty time":     {value: `{` + review + `}`, headers: binary("ce_", "ce_time", ""), second: 9},
		"binary with a time in its data": {
			value: `{` + review + `,"time":"` + second7 + `"}`, headers: binary("ce-"), second: 9,
		},
		"binary with a version in its data": {
			value: `{` + review + `,"specversion":"3"}`, headers: binary("ce_", "ce_time", second5), otherTopic: true, second: 5,
		},
		"structured":                    {value: `{"specversion":"1.0","time":"` + second5 + `",` + envelope + `}`, otherTopic: true, second: 5},
		"structured with an empty time": {value: `{"specversion":"1.0","time":"",` + envelope + `}`, second: 9},
		"structured with headers too": {
			value: `{"specversion":"1.0",` + envelope + `}`, headers: binary("ce_", "ce_time", second7), second: 9,
		},
		"structured by its content type": {
			value:   `{"specversion":"1.0","scan_id":"s","time":"` + second5 + `",` + envelope + `}`,
			headers: binary("ce_", "Content-Type", "application/CloudEvents+json"), second: 5,
		},
	} {
		t.Run(name, func(t *testing.T) {
			record := schemas.Record{Value: []byte(c.value), Recorded: time.Unix(9, 0), Type: schemas.ReviewStatusChanged}
			if c.otherTopic {
				record.Type = schemas.ViolationDetected
			}
			for i := 0; i < len(c.headers); i += 2 {
				record.Headers = append(record.Headers, schemas.Header{Key: c.headers[i], Value: []byte(c.headers[i+1])})
			}
			var line bytes.Buffer
			if err := (&Letter{Record: record}).Export(&line, record.Type); err != nil {
				t.Fatal(err)
			}
			want := schemas.Event{Type: schemas.ReviewStatusChanged, ID: "s", ViolationID: "v", Status: schemas.Approved, Time: c.second * 1e6}
			for _, r := range []schemas.Record{record, {Value: line.Bytes(), Recorded: time.Unix(1000, 0)}} {
				r.Value = bytes.Replace(r.Value, []byte("wrong"), []byte("approved"), 1)
				var got schemas.Event
				err := schemas.Decode(&r, &got)
				if got.Warning = ""; err != nil || got != want {
					t.Errorf("%s gave %+v, %v", r.Value, got, err)
				}
			}
		})
	}
}
