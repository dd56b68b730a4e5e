package ops

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

const listPage = 500

// ListRequest selects scores.
type ListRequest struct {
	// Queries has one query for each kind of score. A Limit of 0 is none.
	Queries []state.Query
	// HideClosed leaves out the changes that are closed or cancelled.
	HideClosed bool
}

// ListResult holds the scores of each kind in turn, worst first.
type ListResult struct {
	Items []Listed `json:"items"`
	// Totals counts each kind's scores by band or level, whatever the request.
	Totals map[schemas.Kind]map[string]int64 `json:"totals"`
	// Truncated says that a limit left scores out.
	Truncated bool `json:"truncated"`
	// Damaged names the scores that are missing from the list because they are set aside. Any may be the worst.
	Damaged []string `json:"damaged"`
}

// Listed is one score, as it is published.
type Listed struct {
	Kind  schemas.Kind    `json:"kind"`
	ID    string          `json:"id"`
	Score json.RawMessage `json:"score"`
	// Ticket is set for a change.
	Ticket *tickets.Summary `json:"ticket,omitempty"`
}

// List returns the scores that a request selects.
func List(ctx context.Context, e *consumer.Engine, request ListRequest) (*ListResult, error) {
	s, err := openToRead(ctx, e)
	if err != nil {
		return nil, err
	}
	result := &ListResult{Items: []Listed{}, Damaged: []string{}, Totals: map[schemas.Kind]map[string]int64{}}
	for _, query := range request.Queries {
		if err := s.list(ctx, query, request.HideClosed, result); err != nil {
			return nil, err
		}
	}
	return result, nil
}

func (s *command) list(ctx context.Context, query state.Query, hideClosed bool, into *ListResult) error {
	// A score that moves between two pages is met twice.
	limit, met := query.Limit, map[schemas.Key]bool{}
	for query.Limit = listPage; ; {
		page, err := s.Store.List(ctx, query)
		if err != nil {
			return err
		}
		into.Totals[query.Kind] = page.Totals
		for _, key := range page.SetAside {
			if s.InForce().Deleted[key] == nil && !slices.Contains(into.Damaged, key.String()) {
				into.Damaged = append(into.Damaged, key.String())
			}
		}
		for _, entity := range page.Entities {
			if _, deleted := s.InForce().Deleted[entity.Key]; deleted || met[entity.Key] || (hideClosed && isClosed(entity)) {
				continue
			}
			if limit > 0 && len(met) == limit {
				into.Truncated = true
				return nil
			}
			met[entity.Key] = true
			into.Items = append(into.Items, Listed{Kind: query.Kind, ID: entity.Key.ID, Score: entity.Data(), Ticket: TicketOf(entity)})
		}
		if query.After = page.Next; page.Next == "" {
			return nil
		}
	}
}
