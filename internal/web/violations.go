package web

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

type violation struct {
	ID       string  `json:"violation_id"`
	Severity string  `json:"severity"`
	RuleID   *string `json:"rule_id"`
	Title    *string `json:"title"`
	Location *string `json:"location"`
	Status   string  `json:"status"`
	// New and FirstDetected are nil in a scan, which has nothing to compare with.
	New           *bool      `json:"new"`
	FirstDetected *time.Time `json:"first_detected"`
	Reviewer      *string    `json:"reviewer"`
	Note          *string    `json:"note"`
	Until         *time.Time `json:"until"`
	Detection     fact       `json:"detection"`
	Review        *fact      `json:"review"`
}

// stamp is what a later event must outrank.
type stamp struct {
	Version int64     `json:"version"`
	Time    time.Time `json:"time"`
}

// fact is a detection or a review, with the status that it gave, which may no longer be in force.
type fact struct {
	stamp
	Status string `json:"status"`
}

func timeOf(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

func stampOf(s *scoring.Stamp) stamp { return stamp{s.Version, timeOf(s.Time)} }

func violationOf(e *state.Entity, v *state.Violation) violation {
	out := violation{
		ID: v.ID, Severity: v.Severity, RuleID: orNull(v.RuleID), Title: orNull(v.Title), Location: orNull(v.Location),
		Status: e.Status(&v.Violation).String(), Reviewer: orNull(v.Reviewer), Note: orNull(v.Note),
		Detection: fact{stampOf(&v.Detection), v.DetectedStatus.String()},
	}
	if e.Target != nil {
		out.New, out.FirstDetected = new(e.Target.IsNew(&v.Violation)), new(timeOf(v.FirstDetected))
	}
	until := v.DetectedUntil
	if v.Reviewed {
		out.Review, until = &fact{stampOf(&v.Review), v.ReviewStatus.String()}, v.ReviewUntil
	}
	if until.Set {
		out.Until = new(timeOf(until.Time))
	}
	return out
}

// violationFilter selects violations. An empty member selects all.
type violationFilter struct{ state, status, severity, rule, search string }

func readViolationFilter(r *request, kind schemas.Kind) (f violationFilter, err error) {
	states := []string{"open", "resolved", "accepted", "false_positive"}
	if kind == schemas.Target {
		states = append(states, "new")
	}
	if f.state, err = r.oneOf("state", states...); err != nil {
		return f, err
	}
	var statuses []string
	for status := range schemas.RiskAccepted + 1 {
		statuses = append(statuses, status.String())
	}
	f.status, err = r.oneOf("status", statuses...)
	f.severity, f.rule = names.Normalize(r.query.Get("severity")), strings.TrimSpace(r.query.Get("rule_id"))
	f.search = strings.ToLower(r.query.Get("q"))
	return f, err
}

func (f violationFilter) matches(e *state.Entity, v *state.Violation) bool {
	holds := func(text string) bool { return strings.Contains(strings.ToLower(text), f.search) }
	return f.inState(e, &v.Violation) && (f.status == "" || e.Status(&v.Violation).String() == f.status) &&
		(f.severity == "" || v.Severity == f.severity) && (f.rule == "" || v.RuleID == f.rule) &&
		(f.search == "" || holds(v.ID) || holds(v.Title) || holds(v.Location) || holds(v.RuleID))
}

func (f violationFilter) inState(e *state.Entity, v *targets.Violation) bool {
	switch f.state {
	case "new":
		return e.Target.IsNew(v)
	case "open":
		return e.Counted(v)
	case "accepted":
		return e.Status(v) == schemas.RiskAccepted
	}
	return f.state == "" || e.Status(v).String() == f.state
}

type violationPage struct {
	Items      []violation `json:"items"`
	NextCursor *string     `json:"next_cursor"`
}

// errSealed stands where an empty list would pass for a clean scan.
var errSealed = refuse(http.StatusGone, "sealed", "the scan was sealed after lying idle past the retention: its score is final, and its violations are freed")

func (a *api) violations(kind schemas.Kind) query {
	return func(ctx context.Context, r *request) (any, error) {
		filter, err := readViolationFilter(r, kind)
		if err != nil {
			return nil, err
		}
		e, found, next, err := a.findViolations(ctx, r, r.key(kind), filter)
		if err != nil {
			return nil, err
		}
		if e.Sealed {
			return nil, errSealed
		}
		page := violationPage{Items: make([]violation, len(found)), NextCursor: r.cursor(next)}
		for i := range found {
			page.Items[i] = violationOf(e, &found[i])
		}
		return page, nil
	}
}

func (a *api) findViolations(ctx context.Context, r *request, key schemas.Key, filter violationFilter) (_ *state.Entity, found []state.Violation, next string, err error) {
	limit, after, err := r.paging()
	if err != nil {
		return nil, nil, "", err
	}
	if id := strings.TrimSpace(r.query.Get("violation_id")); id != "" {
		d, _, err := a.detail(ctx, key, []string{id}, false)
		if err != nil {
			return nil, nil, "", err
		}
		return d.Entity, slices.DeleteFunc(d.Violations, func(v state.Violation) bool { return !filter.matches(d.Entity, &v) }), "", nil
	}
	if _, err := a.inForceFor(key); err != nil {
		return nil, nil, "", err
	}
	return a.Store.Violations(ctx, key, after, limit, filter.matches)
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// detail reads a target, or a scan whose violations are still held.
func (a *api) detail(ctx context.Context, key schemas.Key, violationIDs []string, withRules bool) (*state.Detail, *scoring.Rules, error) {
	inForce, err := a.inForceFor(key)
	if err != nil {
		return nil, nil, err
	}
	read := a.Store.Lookup
	if withRules {
		read = a.Store.Detail
	}
	d, err := read(ctx, key, violationIDs)
	switch {
	case err != nil:
	case d.Sealed:
		err = errSealed
	case d.TooManyRules:
		err = refuse(http.StatusUnprocessableEntity, "too_many_rules", "the %s has too many distinct rules to read at once", key.Kind)
	}
	return d, inForce.Rules, err
}
