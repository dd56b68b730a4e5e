package schemas

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/cloudevents/sdk-go/v2/event"
	"github.com/cloudevents/sdk-go/v2/types"

	"github.com/scorestream/scorestream/internal/base/binding"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// plainSource is the source of the CloudEvents that are made from plain JSON.
const plainSource = "/scorestream/plain"

// Envelope returns an accepted record as a structured CloudEvent on one line, with an explicit time,
// so that it decodes to the same event wherever and whenever it is recorded again. It keeps the id,
// the source, extensions and unknown data fields. Plain JSON gets an id that is a digest of its content.
// The result shares no memory with r. Every error is a *Rejection.
func Envelope(r *Record) ([]byte, error) {
	var d decoder
	var e Event
	if rejection := d.decode(r, &e); rejection != nil {
		if rejection = d.decodeWrapped(r, &e, rejection); rejection != nil {
			return nil, rejection
		}
	}
	text, at := jsonscan.Compact(d.outer.object), time.UnixMicro(e.Time).UTC()
	var envelope []byte
	var err error
	switch {
	case d.mode == structuredMode && d.attributes.time != "":
		envelope = []byte(text)
	case d.mode == structuredMode:
		timed := without(text, "time")
		timed.AddString("time", at.Format(time.RFC3339Nano))
		envelope = timed.Close()
	case d.mode == binaryMode:
		envelope, err = wrap(binaryContext(&d.attributes, r.Headers), at, []byte(text))
	case d.mode == flatMode:
		data := without(text, "type", "time")
		envelope, err = wrapPlain(d.attributes.eventType, at, data.Close())
	case d.attributes.time != "":
		data := without(text, "time")
		envelope, err = wrapPlain(d.attributes.eventType, at, data.Close())
	default:
		envelope, err = wrapPlain(d.attributes.eventType, at, []byte(text))
	}
	if err != nil {
		return nil, reject(CauseMalformed, "value: cannot be written as a CloudEvent: %v", err)
	}
	if len(envelope) > MaxRecordBytes {
		return nil, tooLarge(len(envelope))
	}
	return envelope, nil
}

func without(object string, keys ...string) (rest jsonscan.Object) {
	for key, v := range jsonscan.Members(object) {
		if !slices.Contains(keys, key) {
			rest.Add(key, v.Raw)
		}
	}
	return rest
}

// binaryContext fills in the SDK's fields directly. Its setters would refuse or rewrite
// extension names and sources that Decode accepts.
func binaryContext(a *attributes, headers []Header) *event.EventContextV1 {
	context := &event.EventContextV1{
		ID:         strings.ToValidUTF8(a.id, "\ufffd"),
		Source:     verbatim(strings.ToValidUTF8(a.source, "\ufffd")),
		Type:       strings.ToValidUTF8(a.eventType, "\ufffd"),
		Extensions: map[string]any{},
	}
	for _, header := range headers {
		switch name := binding.Attribute(header.Key); name {
		case "", "specversion", "id", "source", "type", "time", "datacontenttype", "data", "data_base64":
		default:
			context.Extensions[name] = strings.ToValidUTF8(string(header.Value), "\ufffd")
		}
	}
	return context
}

func verbatim(source string) types.URIRef { return types.URIRef{URL: url.URL{Opaque: source}} }

func wrapPlain(eventType string, at time.Time, data []byte) ([]byte, error) {
	digest := sha256.Sum256(fmt.Appendf(nil, "%s %d %s", eventType, at.UnixMicro(), data))
	context := &event.EventContextV1{ID: hex.EncodeToString(digest[:16]), Source: verbatim(plainSource), Type: eventType}
	return wrap(context, at, data)
}

func wrap(context *event.EventContextV1, at time.Time, data []byte) ([]byte, error) {
	context.Time = &types.Timestamp{Time: at}
	context.DataContentType = event.StringOfApplicationJSON()
	// SetData would turn bytes into base64, and escape a json.RawMessage anew.
	return event.Event{Context: context, DataEncoded: data}.MarshalJSON()
}
