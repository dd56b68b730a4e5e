package web

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// inForce is the gate before every read of the state. Until the engine has checked Redis
// against Kafka, Redis may hold past scores that nothing marks as such.
func (a *api) inForce() (*state.InForce, error) {
	if err := a.Engine.Recovered(); err != nil {
		return nil, refuse(http.StatusServiceUnavailable, "starting", "%v", err)
	}
	return a.Engine.InForce()
}

// inForceFor is inForce for a read of one key. A deleted key is gone at once, although Redis
// holds it a little longer.
func (a *api) inForceFor(key schemas.Key) (*state.InForce, error) {
	inForce, err := a.inForce()
	if err != nil {
		return nil, err
	}
	if _, deleted := inForce.Deleted[key]; deleted {
		return nil, state.ErrNotFound
	}
	return inForce, nil
}

func (a *api) entity(ctx context.Context, key schemas.Key) (*state.Entity, *state.InForce, error) {
	inForce, err := a.inForceFor(key)
	if err != nil {
		return nil, nil, err
	}
	e, err := a.Store.Get(ctx, key)
	return e, inForce, err
}

func (a *api) score(kind schemas.Kind) query {
	return func(ctx context.Context, r *request) (any, error) {
		e, _, err := a.entity(ctx, r.key(kind))
		if err != nil {
			return nil, err
		}
		return verbatim(e.Data()), nil
	}
}

type history struct {
	Points []state.Point `json:"points"`
}

func (a *api) history(kind schemas.Kind) query {
	return func(ctx context.Context, r *request) (any, error) {
		e, _, err := a.entity(ctx, r.key(kind))
		if err != nil {
			return nil, err
		}
		return history{e.History()}, nil
	}
}

type listing struct {
	ID     string            `json:"id"`
	Score  json.RawMessage   `json:"score"`
	Trend  []*schemas.Points `json:"trend"`
	Ticket *tickets.Summary  `json:"ticket,omitempty"`
}

type listPage struct {
	Items      []listing        `json:"items"`
	NextCursor *string          `json:"next_cursor"`
	Totals     map[string]int64 `json:"totals"`
	// SetAside names what the list lacks because it is damaged.
	SetAside []string `json:"set_aside"`
}

func (a *api) list(kind schemas.Kind, gradeParameter string) query {
	return func(ctx context.Context, r *request) (_ any, err error) {
		q := state.Query{Kind: kind, Search: r.query.Get("q")}
		if under := strings.TrimSpace(r.query.Get("under")); under != "" {
			q.Under = ops.RollupID(under)
		}
		if q.Grade, err = r.oneOf(gradeParameter, state.Grades(kind)...); err != nil {
			return nil, err
		}
		hideClosed, err := r.oneOf("hide_closed", "true", "false")
		if err != nil {
			return nil, err
		}
		if q.Limit, q.After, err = r.paging(); err != nil {
			return nil, err
		}
		inForce, err := a.inForce()
		if err != nil {
			return nil, err
		}
		found, err := ops.ListPage(ctx, a.Store, q, hideClosed == "true")
		if err != nil {
			return nil, err
		}
		page := listPage{Items: []listing{}, NextCursor: r.cursor(found.Next), Totals: found.Totals, SetAside: []string{}}
		for _, e := range found.Entities {
			if _, deleted := inForce.Deleted[e.Key]; !deleted {
				page.Items = append(page.Items, listing{ID: e.Key.ID, Score: e.Data(), Trend: trend(e.History()), Ticket: ops.TicketOf(e)})
			}
		}
		for _, key := range found.SetAside {
			if _, deleted := inForce.Deleted[key]; !deleted && belongs(key, q.Under) {
				page.SetAside = append(page.SetAside, key.ID)
			}
		}
		return page, nil
	}
}

// belongs reports whether a key is one that Query.Under selects.
func belongs(key schemas.Key, under string) bool {
	if under != "" && key.Kind == schemas.Rollup {
		return targets.Parent(key.ID) == under
	}
	return under == "" || slices.Contains(targets.Rollups(key.ID), under)
}

func trend(points []state.Point) []*schemas.Points {
	scores := make([]*schemas.Points, len(points))
	for i := range points {
		scores[i] = points[i].Score
	}
	return scores
}
