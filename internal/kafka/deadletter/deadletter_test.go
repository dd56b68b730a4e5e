package deadletter

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

var why = &schemas.Rejection{Cause: schemas.CauseLimit, Reason: "too large"}

func readBack(m kafka.Message) Letter {
	return Parse(&kafka.Record{Key: m.Key, Value: m.Value, Headers: m.Headers})
}

func TestLetterKeepsTheRecordAndSaysWhereItWas(t *testing.T) {
	headers := []schemas.Header{{Key: "trace", Value: []byte("1")}, {Key: "null"}}
	m := Make("dead", offsets.Partition{Topic: "in", Index: 2}, &kafka.Record{Key: []byte("k"), Value: []byte("v"), Headers: headers, Offset: 7, Time: 1234}, why)
	want := Letter{
		Reason: why.Reason, Cause: why.Cause, Topic: "in", Partition: 2, Offset: 7,
		Record: schemas.Record{Value: []byte("v"), Headers: headers, Recorded: time.UnixMilli(1234)},
	}
	if got := readBack(m); !reflect.DeepEqual(got, want) || string(m.Key) != "k" {
		t.Fatalf("got %+v", got)
	}
}

func TestLetterShrinksWhicheverPartIsLarge(t *testing.T) {
	large := bytes.Repeat([]byte("x"), 1<<20)
	for name, r := range map[string]*kafka.Record{
		"value":        {Value: large},
		"key":          {Key: large, Value: []byte("v")},
		"header":       {Value: []byte("v"), Headers: []schemas.Header{{Key: "h", Value: large}}},
		"many headers": {Value: []byte("v"), Headers: make([]schemas.Header, 50_000)},
	} {
		m := Make("dead", offsets.Partition{Topic: "in"}, r, why)
		for m.Size() > 2000 {
			if !m.Shrink(&m) {
				t.Fatalf("%s: stuck at %d bytes", name, m.Size())
			}
		}
		if got := readBack(m); !got.Truncated || got.Reason != why.Reason || len(got.Record.Value) == 0 {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
