package web

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
)

const sourcesPath = "/v1/sources/"

// source takes a ticket system's records as its webhook. It publishes nothing unless every one is valid.
func (a *api) source(system *tickets.System) query {
	return func(ctx context.Context, r *request) (any, error) {
		body := string(r.body)
		if err := jsonscan.Validate(body); err != nil {
			return nil, rejected("invalid_event", fmt.Errorf("body: is not JSON: %w", err))
		}
		records, isList := system.Records(body)
		if len(records) > maxBatchEvents {
			return nil, refuse(http.StatusRequestEntityTooLarge, "too_large", "the list has %d records, and the limit is %d", len(records), maxBatchEvents)
		}
		// Only displayed dates need the rules, so other records are taken even before the service has recovered.
		conventions := tickets.Conventions{Timezone: sync.OnceValues(func() (*time.Location, error) {
			inForce, err := a.inForce()
			if err != nil {
				return nil, problemOf(err)
			}
			return inForce.Rules.Timezone(), nil
		})}
		now, d := time.Now(), delivery{}
		for i, record := range records {
			flat, notes, err := system.Event(record, conventions)
			if _, unavailable := errors.AsType[*problem](err); unavailable {
				return nil, err
			}
			var p *problem
			if err != nil {
				p = rejected("invalid_event", err)
			} else {
				p = a.add(&d, &schemas.Record{Value: flat, Recorded: now})
			}
			if p != nil && isList {
				p.Index, p.Detail = &i, fmt.Sprintf("record %d: %s", i, p.Detail)
			}
			if p != nil {
				return nil, p
			}
			d.warn(notes...)
		}
		return a.publish(ctx, d)
	}
}

// withSourceHint names the route for a ticket system's record that was sent as an event.
func withSourceHint(err error, record []byte) error {
	if system := tickets.Recognize(string(record)); system != nil {
		return fmt.Errorf("%w; this looks like changes from %s, which %s%s takes", err, system.Title, sourcesPath, system.Name)
	}
	return err
}
