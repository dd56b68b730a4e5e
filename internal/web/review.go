package web

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

const (
	// maxLead keeps clear of the 24 hours by which an event's time may lead its record's.
	maxLead    = 23 * time.Hour
	maxVersion = 1<<53 - 1
)

// review sends a review that outranks the violation's latest, in its scan and in its target.
func (a *api) review(ctx context.Context, r *request) (any, error) {
	event, err := readReview(r)
	if err != nil {
		return nil, err
	}
	var inScan, inTarget scoring.Violation
	var runOf string
	var warnings []string
	if event.ID != "" {
		if inScan, runOf, err = a.reviewed(ctx, schemas.Key{Kind: schemas.Scan, ID: event.ID}, event.ViolationID); err != nil {
			return nil, err
		}
	}
	if event.TargetID == "" && runOf != "" {
		// A scan may feed several targets, and remembers only the last. Another may use the same id for another finding.
		named, err := a.Engine.TargetNamedAt(ctx, inScan.Detection.Origin, event)
		if err != nil {
			return nil, err
		}
		runOf = cmp.Or(named, runOf)
	}
	if target := cmp.Or(event.TargetID, runOf); target != "" {
		inTarget, _, err = a.reviewed(ctx, schemas.Key{Kind: schemas.Target, ID: target}, event.ViolationID)
		switch {
		case err == nil:
			event.TargetID = target
		case event.TargetID == "" && (errors.Is(err, state.ErrNotFound) || errors.Is(err, errNoViolation)):
			warnings = append(warnings, fmt.Sprintf("target_id: the scan's target %q does not hold this violation, so the review applies to the scan alone", target))
		default:
			return nil, err
		}
	}
	if lapsedBy := func(v *scoring.Violation) bool { return v.Detected && event.Until <= v.Detection.Time }; event.HasUntil && (lapsedBy(&inScan) || lapsedBy(&inTarget)) {
		return nil, refuse(http.StatusConflict, "lapsed", "until: is not after the violation's latest detection, so the acceptance would have ended already")
	}
	next, ok := outrank(&inScan, &inTarget, event.Status, time.Now())
	if !ok {
		return nil, refuse(http.StatusConflict, "outranked", "the violation's latest event has a time far ahead, so no review can outrank it yet")
	}
	envelope, err := reviewEnvelope(event, next)
	if err != nil {
		return nil, err
	}
	return a.publish(ctx, delivery{[]kafka.Message{a.Topics.Message(event, envelope)}, warnings})
}

// readReview refuses what an event would pass over, since here there is a caller to tell.
func readReview(r *request) (*schemas.Event, error) {
	members, err := r.members("scan_id", "target_id", "violation_id", "status", "reviewer", "note", "until")
	if err != nil {
		return nil, err
	}
	if given := members["target_id"]; given != "" {
		if _, err := readID("target_id", given); err != nil {
			return nil, err
		}
	}
	for _, name := range []string{"reviewer", "note", "until"} {
		if given := members[name]; given != "" && !strings.HasPrefix(given, `"`) {
			return nil, badField(name, "must be a string")
		}
	}
	event, err := asEvent(schemas.ReviewStatusChanged, members)
	if err != nil {
		return nil, err
	}
	if members["until"] != "" && !event.HasUntil {
		return nil, badField("until", "goes only with the status risk_accepted")
	}
	return event, nil
}

var errNoViolation = refuse(http.StatusNotFound, "not_found", "the scan or target has no violation with this id")

// reviewed returns a violation as a scan or a target holds it, and the target that a scan is a run of.
func (a *api) reviewed(ctx context.Context, key schemas.Key, id string) (v scoring.Violation, runOf string, err error) {
	d, _, err := a.detail(ctx, key, []string{id}, false)
	if err != nil {
		return v, "", err
	}
	if len(d.Violations) == 0 {
		return v, "", errNoViolation
	}
	return d.Violations[0].Violation.Violation, d.RunOf.ID, nil
}

// outrank returns a stamp above the latest review of a scan, which orders by version, and of a target, which
// orders by time. It raises the time and not the version where it can: a higher version would for ever silence
// a review tool that sends none, and would tie with the next review of a tool that counts them.
func outrank(inScan, inTarget *scoring.Violation, status schemas.Status, now time.Time) (_ stamp, ok bool) {
	limit := now.Add(maxLead).UnixMicro()
	next := scoring.Stamp{Version: inScan.Review.Version, Time: max(now.UnixMicro(), inTarget.Review.Time+1)}
	if status == schemas.Resolved { // A fix from before the detection would count as having come back.
		next.Time = max(next.Time, inScan.Detection.Time, inTarget.Detection.Time)
	}
	if inScan.Review.Time < limit {
		next.Time = max(next.Time, inScan.Review.Time+1)
	} else {
		next.Version++
	}
	return stampOf(&next), next.Time <= limit && next.Version <= maxVersion
}

func reviewEnvelope(event *schemas.Event, at stamp) ([]byte, error) {
	data := map[string]any{"violation_id": event.ViolationID, "status": event.Status.String(), "version": at.Version}
	for name, text := range map[string]string{"scan_id": event.ID, "target_id": event.TargetID, "reviewer": event.Reviewer, "note": event.Note} {
		if text != "" {
			data[name] = text
		}
	}
	if event.HasUntil {
		data["until"] = timeOf(event.Until)
	}
	return json.Marshal(map[string]any{
		"specversion": "1.0", "id": rand.Text(), "source": "/scorestream/reviews", "type": event.Type, "time": at.Time, "data": data,
	})
}
