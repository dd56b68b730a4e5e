package web

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

type violation struct {
	ID        string  `json:"violation_id"`
	Severity  string  `json:"severity"`
	RuleID    *string `json:"rule_id"`
	Status    string  `json:"status"`
	Detection stamp   `json:"detection"`
	Review    *stamp  `json:"review"`
}

// stamp is what a later event must outrank.
type stamp struct {
	Version int64     `json:"version"`
	Time    time.Time `json:"time"`
}

func stampOf(s *scoring.Stamp) stamp { return stamp{s.Version, time.UnixMicro(s.Time).UTC()} }

type violationPage struct {
	Items      []violation `json:"items"`
	NextCursor *string     `json:"next_cursor"`
}

// errSealed stands where an empty list would pass for a clean scan.
var errSealed = refuse(http.StatusGone, "sealed", "the scan was sealed after lying idle past the retention: its score is final, and its violations are freed")

func (a *api) violations(ctx context.Context, r *request) (any, error) {
	status, err := r.oneOf("status", schemas.Pending.String(), schemas.Approved.String(), schemas.Disputed.String(), schemas.FalsePositive.String())
	if err != nil {
		return nil, err
	}
	limit, after, err := r.paging()
	if err != nil {
		return nil, err
	}
	if _, err := a.inForceFor(schemas.Key{Kind: schemas.Scan, ID: r.id}); err != nil {
		return nil, err
	}
	severity, rule := names.Normalize(r.query.Get("severity")), strings.TrimSpace(r.query.Get("rule_id"))
	e, found, next, err := a.Store.Violations(ctx, schemas.Key{Kind: schemas.Scan, ID: r.id}, after, limit, func(_ *state.Entity, v *state.Violation) bool {
		return (status == "" || v.Status().String() == status) && (severity == "" || v.Severity == severity) && (rule == "" || v.RuleID == rule)
	})
	if err != nil {
		return nil, err
	}
	if e.Sealed {
		return nil, errSealed
	}
	page := violationPage{Items: make([]violation, len(found)), NextCursor: r.cursor(next)}
	for i, v := range found {
		page.Items[i] = violation{ID: v.ID, Severity: v.Severity, RuleID: orNull(v.RuleID), Status: v.Status().String(), Detection: stampOf(&v.Detection)}
		if v.Reviewed {
			page.Items[i].Review = new(stampOf(&v.Review))
		}
	}
	return page, nil
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// detail reads a scan whose violations are still held.
func (a *api) detail(ctx context.Context, id string, violationIDs []string, withRules bool) (*state.Detail, *scoring.Rules, error) {
	inForce, err := a.inForceFor(schemas.Key{Kind: schemas.Scan, ID: id})
	if err != nil {
		return nil, nil, err
	}
	read := a.Store.Lookup
	if withRules {
		read = a.Store.Detail
	}
	d, err := read(ctx, schemas.Key{Kind: schemas.Scan, ID: id}, violationIDs)
	switch {
	case err != nil:
	case d.Sealed:
		err = errSealed
	case d.TooManyRules:
		err = refuse(http.StatusUnprocessableEntity, "too_many_rules", "the scan has too many distinct rules to read at once")
	}
	return d, inForce.Rules, err
}
