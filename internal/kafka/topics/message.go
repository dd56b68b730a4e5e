package topics

import (
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

// Message returns the record for a structured CloudEvent, keyed by its scan or change.
func (n Names) Message(event *schemas.Event, envelope []byte) kafka.Message {
	return kafka.Message{Topic: n.Input(event.Type), Key: []byte(event.Key().ID), Value: envelope, Headers: structured}
}

var structured = []schemas.Header{{Key: "content-type", Value: []byte("application/cloudevents+json")}}
