package web

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"time"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

const (
	// maxLead keeps clear of the 24 hours by which an event's time may lead its record's.
	maxLead    = 23 * time.Hour
	maxVersion = 1<<53 - 1
)

// review sends a review that outranks the violation's latest.
func (a *api) review(ctx context.Context, r *request) (any, error) {
	members, err := r.members("scan_id", "violation_id", "status")
	if err != nil {
		return nil, err
	}
	event, err := asEvent(schemas.ReviewStatusChanged, members)
	if err != nil {
		return nil, err
	}
	d, _, err := a.detail(ctx, event.ID, []string{event.ViolationID}, false)
	if err != nil {
		return nil, err
	}
	if len(d.Violations) == 0 {
		return nil, refuse(http.StatusNotFound, "not_found", "the scan has no violation with this id")
	}
	now := time.Now()
	next, ok := outrank(&d.Violations[0].Review, now)
	if !ok {
		return nil, refuse(http.StatusConflict, "outranked", "the latest review has the highest version and a time far ahead, so none can outrank it yet")
	}
	envelope, err := json.Marshal(map[string]any{
		"specversion": "1.0", "id": rand.Text(), "source": "/scorestream/reviews", "type": event.Type, "time": next.Time,
		"data": map[string]any{"scan_id": event.ID, "violation_id": event.ViolationID, "status": event.Status.String(), "version": next.Version},
	})
	if err != nil {
		return nil, err
	}
	return a.publish(ctx, delivery{messages: []kafka.Message{a.Topics.Message(event, envelope)}})
}

// outrank returns a stamp just above latest. It raises the time and not the version where it
// can: a higher version would for ever silence a review tool that sends none, and would tie
// with the next review of a tool that counts them.
func outrank(latest *scoring.Stamp, now time.Time) (_ stamp, ok bool) {
	if latest.Time < now.Add(maxLead).UnixMicro() {
		return stampOf(&scoring.Stamp{Version: latest.Version, Time: max(now.UnixMicro(), latest.Time+1)}), true
	}
	return stampOf(&scoring.Stamp{Version: latest.Version + 1, Time: now.UnixMicro()}), latest.Version < maxVersion
}
