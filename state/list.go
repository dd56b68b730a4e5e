package state

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

const (
	searchPage = 500
	// maxSearched bounds the work of one call of List. A search then goes on from Next.
	maxSearched = 250_000
)

// Query selects scans or changes.
type Query struct {
	Kind schemas.Kind
	// Grade, if set, is one of Grades(Kind).
	Grade string
	// Search, if set, is text that the id must hold, in any case.
	Search string
	// After is the Next of the page before.
	After string
	Limit int
}

// Page is part of a list, worst first.
type Page struct {
	Entities []*Entity
	// Next is empty at the end of the list. It is not text.
	Next string
	// Totals counts the kind's entities by grade, whatever the query.
	Totals map[string]int64
}

// List returns a page of the index, merged from all shards. It returns ErrHeld while any
// shard is rebuilt, since a list that lacks the worst scan would pass for good news.
func (s *Store) List(ctx context.Context, q Query) (*Page, error) {
	prefix := string([]byte{kindLetter(q.Kind)})
	if q.Grade != "" {
		prefix += string([]byte{byte(slices.Index(Grades(q.Kind), q.Grade))})
	}
	size, search := q.Limit+1, strings.ToLower(q.Search)
	if search != "" {
		size = max(size, searchPage)
	}
	page := &Page{Next: max(q.After, prefix)}
	var keys []schemas.Key
	for searched := 0; page.Next != "" && len(keys) < q.Limit && searched < maxSearched; {
		members, more, err := s.listAfter(ctx, page, q.Kind, prefix, size)
		if err != nil {
			return nil, err
		}
		searched += len(members)
		for len(members) > 0 && len(keys) < q.Limit {
			page.Next, members = members[0], members[1:]
			// A score that moves between two reads is met twice.
			key := schemas.Key{Kind: q.Kind, ID: page.Next[min(listingBytes, len(page.Next)):]}
			if strings.Contains(strings.ToLower(key.ID), search) && !slices.Contains(keys, key) {
				keys = append(keys, key)
			}
		}
		if !more && len(members) == 0 {
			page.Next = ""
		}
	}
	var err error
	if page.Entities, err = s.loadListed(ctx, keys, prefix); err != nil {
		return nil, err
	}
	return page, nil
}

// loadListed returns entities in the order of their scores as loaded, which may have moved
// since the index was read. It leaves out those that have moved off the prefix.
func (s *Store) loadListed(ctx context.Context, keys []schemas.Key, prefix string) (entities []*Entity, err error) {
	var withheld error
	err = s.Load(ctx, keys, func(e *Entity, held bool) {
		if err := e.shown(held); err != nil && !errors.Is(err, ErrNotFound) {
			withheld = err
		} else if strings.HasPrefix(e.listing, prefix) {
			entities = append(entities, e)
		}
	})
	slices.SortFunc(entities, func(a, b *Entity) int {
		return cmp.Or(strings.Compare(a.listing, b.listing), strings.Compare(a.Key.ID, b.Key.ID))
	})
	return entities, cmp.Or(err, withheld)
}

// listAfter returns the members after page.Next, as far as every shard has been heard to
// the same place, and sets the page's totals.
func (s *Store) listAfter(ctx context.Context, page *Page, kind schemas.Kind, prefix string, size int) (members []string, more bool, err error) {
	horizon, grades := "", Grades(kind)
	page.Totals = map[string]int64{}
	for n := range s.shards {
		sh := &s.shards[n]
		query := sh.newRead()
		query.add("ZRANGEBYLEX", sh.index, "("+page.Next, "("+prefix+"\xff", "LIMIT", 0, size)
		for i := range grades {
			grade := string([]byte{kindLetter(kind), byte(i)})
			query.add("ZLEXCOUNT", sh.index, "["+grade, "("+grade+"\xff")
		}
		replies, held, err := sh.read(ctx, query)
		if err != nil {
			return nil, false, err
		}
		if held {
			return nil, false, ErrHeld
		}
		for i, grade := range grades {
			page.Totals[grade] += number(replies[1+i])
		}
		found := list(replies[0])
		for _, member := range found {
			members = append(members, text(member))
		}
		if len(found) == size && (horizon == "" || text(found[size-1]) < horizon) {
			horizon = text(found[size-1])
		}
	}
	slices.Sort(members)
	if horizon != "" {
		members = members[:slices.Index(members, horizon)+1]
	}
	return members, horizon != "", nil
}
