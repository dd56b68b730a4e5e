package topics

import (
	"cmp"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

// Message returns the record for a structured CloudEvent, keyed by its target, or else by its scan or change.
// Ties between the scans of a target go to the later record, which is the one sent later only within a partition.
func (n Names) Message(event *schemas.Event, envelope []byte) kafka.Message {
	return kafka.Message{Topic: n.Input(event.Type), Key: []byte(cmp.Or(event.TargetID, event.ID)), Value: envelope, Headers: structured}
}

var structured = []schemas.Header{{Key: "content-type", Value: []byte("application/cloudevents+json")}}
