package web

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/binding"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

const (
	maxBatchEvents = 10_000
	maxWarnings    = 10
)

var structured = []schemas.Header{{Key: "content-type", Value: []byte("application/cloudevents+json")}}

type receipt struct {
	Accepted int `json:"accepted"`
	// Warnings are the first few different ones.
	Warnings []string `json:"warnings,omitempty"`
}

// delivery gathers the events of one request.
type delivery struct {
	messages []kafka.Message
	warnings []string
}

func (a *api) events(ctx context.Context, r *request) (any, error) {
	switch {
	case r.mediaType() == batchType:
		return a.batch(ctx, r.body, structured)
	case r.mayBeBatch() && bytes.HasPrefix(bytes.TrimSpace(r.body), []byte("[")):
		return a.batch(ctx, r.body, nil)
	}
	var d delivery
	if p := a.add(&d, &schemas.Record{Value: r.body, Headers: eventHeaders(r), Recorded: time.Now()}); p != nil {
		return nil, p
	}
	return a.publish(ctx, d)
}

// mayBeBatch reports whether the body may be an array of events. In binary and structured mode it is one event.
func (r *request) mayBeBatch() bool {
	media := r.mediaType()
	plain := !binding.IsStructuredType(media) && r.Header.Get("Ce-Specversion")+r.Header.Get("Ce-Type") == ""
	return r.URL.Path == eventsPath && (media == batchType || plain)
}

// batch publishes nothing unless every event is valid. With no headers, each is read as a line of a file is.
func (a *api) batch(ctx context.Context, body []byte, headers []schemas.Header) (any, error) {
	var events []json.RawMessage
	err := json.Unmarshal(body, &events)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, rejected("invalid_event", fmt.Errorf("body: is not JSON: %w at byte %d", syntax, syntax.Offset))
	}
	if err != nil || events == nil {
		return nil, rejected("invalid_event", errors.New("body: must be a JSON array of CloudEvents"))
	}
	if len(events) > maxBatchEvents {
		return nil, refuse(http.StatusRequestEntityTooLarge, "too_large", "the batch has %d events, and the limit is %d", len(events), maxBatchEvents)
	}
	// With one time for all, events that give none are ordered by their place in the batch.
	now, d := time.Now(), delivery{}
	for i, event := range events {
		if p := a.add(&d, &schemas.Record{Value: event, Headers: headers, Recorded: now}); p != nil {
			p.Index, p.Detail = &i, fmt.Sprintf("event %d: %s", i, p.Detail)
			return nil, p
		}
	}
	return a.publish(ctx, d)
}

// eventHeaders returns the headers of the CloudEvents HTTP binding, whose values may be
// quoted and are percent-encoded. Some SDKs encode nothing, so a stray % stays as it is.
func eventHeaders(r *request) []schemas.Header {
	headers := []schemas.Header{{Key: "content-type", Value: []byte(r.Header.Get("Content-Type"))}}
	for name, values := range r.Header {
		if !strings.HasPrefix(name, "Ce-") {
			continue
		}
		value := values[0]
		if unquoted, err := strconv.Unquote(value); err == nil && value[0] == '"' {
			value = unquoted
		}
		if decoded, err := url.PathUnescape(value); err == nil {
			value = decoded
		}
		headers = append(headers, schemas.Header{Key: name, Value: []byte(value)})
	}
	return headers
}

func (a *api) add(to *delivery, record *schemas.Record) *problem {
	var event schemas.Event
	if err := schemas.Decode(record, &event); err != nil {
		return rejected("invalid_event", withSourceHint(err, record.Value))
	}
	envelope, err := schemas.Envelope(record)
	if err != nil {
		return rejected("invalid_event", err)
	}
	to.messages = append(to.messages, a.Topics.Message(&event, envelope))
	to.warn(event.Warning)
	return nil
}

func (d *delivery) warn(texts ...string) {
	for _, text := range texts {
		if text != "" && len(d.warnings) < maxWarnings && !slices.Contains(d.warnings, text) {
			d.warnings = append(d.warnings, text)
		}
	}
}

// publish needs Kafka alone, so events are taken while Redis is down or being rebuilt.
func (a *api) publish(ctx context.Context, d delivery) (any, error) {
	err := a.Engine.Write(ctx, d.messages)
	switch {
	case errors.Is(err, kafka.ErrTooLarge), errors.Is(err, kafka.ErrRequestTooLarge):
		return nil, refuse(http.StatusRequestEntityTooLarge, "too_large", "%v", err)
	case err != nil:
		return nil, fmt.Errorf("not acknowledged by Kafka, so send it all again: %w", err)
	}
	return receipt{len(d.messages), d.warnings}, nil
}
