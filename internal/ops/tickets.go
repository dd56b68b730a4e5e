package ops

import (
	"context"
	"slices"

	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// maxPassedOver bounds the work of one page that hides closed changes. The list then goes on from its Next.
const maxPassedOver = 10_000

// TicketOf returns what lists show of a change besides its score, and nil for another kind of entity.
func TicketOf(e *state.Entity) *tickets.Summary {
	if e.Key.Kind != schemas.Change {
		return nil
	}
	return new(tickets.Summarize(e.Change.Fields.JSON))
}

func isClosed(e *state.Entity) bool {
	ticket := TicketOf(e)
	return ticket != nil && ticket.Closed
}

// ListPage returns a page of a list, if asked without the closed changes. The index does not know
// them, so it reads on, in growing steps, until the page is full.
func ListPage(ctx context.Context, store *state.Store, q state.Query, hideClosed bool) (*state.Page, error) {
	if !hideClosed {
		return store.List(ctx, q)
	}
	var open []*state.Entity
	for limit, read := q.Limit, 0; ; {
		page, err := store.List(ctx, q)
		if err != nil {
			return nil, err
		}
		// A place in the list is known only at the end of a step, so one that finds too many is taken again, shorter.
		if end := afterOpen(page.Entities, limit-len(open)); end < len(page.Entities) && slices.ContainsFunc(page.Entities[end:], isOpen) {
			q.Limit = end
			continue
		}
		open = append(open, slices.DeleteFunc(page.Entities, isClosed)...)
		if read += q.Limit; page.Next == "" || len(open) == limit || read >= maxPassedOver {
			page.Entities = open
			return page, nil
		}
		q.After, q.Limit = page.Next, min(2*q.Limit, listPage)
	}
}

func isOpen(e *state.Entity) bool { return !isClosed(e) }

// afterOpen returns the position after the nth entity that is not closed, or the length if there are fewer.
func afterOpen(entities []*state.Entity, n int) int {
	for i, e := range entities {
		if isOpen(e) {
			if n--; n == 0 {
				return i + 1
			}
		}
	}
	return len(entities)
}
