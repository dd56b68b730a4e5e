package deadletter

import (
	"bytes"
	"testing"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

func TestAnExportedRowKeepsItsTimeOnceCorrected(t *testing.T) {
	letter := Letter{Record: schemas.Record{Recorded: time.UnixMilli(9000), Value: []byte(
		`{"op":"u","after":{"scan_id":"s","violation_id":"v","status":"wrong","time":"1970-01-01T00:00:05Z"}}`)}}
	var line bytes.Buffer
	if err := letter.Export(&line, schemas.ReviewStatusChanged); err != nil {
		t.Fatal(err)
	}
	var got schemas.Event
	err := schemas.Decode(&schemas.Record{Value: bytes.Replace(line.Bytes(), []byte("wrong"), []byte("approved"), 1)}, &got)
	if want := (schemas.Event{Type: schemas.ReviewStatusChanged, ID: "s", ViolationID: "v", Status: schemas.Approved, Time: 5e6}); err != nil || got != want {
		t.Errorf("%s gave %+v, %v", &line, got, err)
	}
}
