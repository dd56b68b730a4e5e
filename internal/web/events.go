package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

const maxBatchEvents = 10_000

var structured = []schemas.Header{{Key: "content-type", Value: []byte("application/cloudevents+json")}}

type receipt struct {
	Accepted int `json:"accepted"`
}

func (a *api) events(ctx context.Context, r *request) (any, error) {
	if r.mediaType() == batchType {
		return a.batch(ctx, r.body)
	}
	message, p := a.message(&schemas.Record{Value: r.body, Headers: eventHeaders(r), Recorded: time.Now()})
	if p != nil {
		return nil, p
	}
	return a.publish(ctx, message)
}

// batch publishes nothing unless every event is valid.
func (a *api) batch(ctx context.Context, body []byte) (any, error) {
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
	now, messages := time.Now(), make([]kafka.Message, len(events))
	for i, event := range events {
		var p *problem
		if messages[i], p = a.message(&schemas.Record{Value: event, Headers: structured, Recorded: now}); p != nil {
			p.Index, p.Detail = &i, fmt.Sprintf("event %d: %s", i, p.Detail)
			return nil, p
		}
	}
	return a.publish(ctx, messages...)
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

func (a *api) message(record *schemas.Record) (kafka.Message, *problem) {
	var event schemas.Event
	if err := schemas.Decode(record, &event); err != nil {
		return kafka.Message{}, rejected("invalid_event", err)
	}
	envelope, err := schemas.Envelope(record)
	if err != nil {
		return kafka.Message{}, rejected("invalid_event", err)
	}
	return a.Topics.Message(&event, envelope), nil
}

// publish needs Kafka alone, so events are taken while Redis is down or being rebuilt.
func (a *api) publish(ctx context.Context, messages ...kafka.Message) (any, error) {
	err := a.Engine.Write(ctx, messages)
	switch {
	case errors.Is(err, kafka.ErrTooLarge):
		return nil, refuse(http.StatusRequestEntityTooLarge, "too_large", "%v", err)
	case err != nil:
		return nil, fmt.Errorf("not acknowledged by Kafka, so send it all again: %w", err)
	}
	return receipt{len(messages)}, nil
}
