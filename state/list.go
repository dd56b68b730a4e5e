package state

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

const (
	searchPage = 500
	// maxSearched bounds the work of one call of List. A search then goes on from Next.
	maxSearched = 250_000
)

// Query selects entities of one kind.
type Query struct {
	Kind schemas.Kind
	// Under, if set, is a roll-up. It selects all its targets, or the roll-ups directly below it.
	Under string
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
	// SetAside are the kind's entities that are missing from the list because they are damaged. Any may be the worst.
	SetAside []schemas.Key
}

// List returns a page of the index, merged from all shards. It returns ErrHeld while any
// shard is rebuilt, since a list that lacks the worst scan would pass for good news.
func (s *Store) List(ctx context.Context, q Query) (*Page, error) {
	scope := scopeOf(q.Kind, q.Under)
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
		members, more, err := s.listAfter(ctx, page, q.Kind, scope, prefix, size)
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
	if err := s.loadListed(ctx, page, keys, prefix); err != nil {
		return nil, err
	}
	slices.SortFunc(page.SetAside, func(a, b schemas.Key) int { return strings.Compare(a.ID, b.ID) })
	page.SetAside = slices.Compact(page.SetAside)
	return page, nil
}

// loadListed gives a page its entities in the order of their scores as loaded, which may have moved
// since the index was read. It leaves out those that have moved off the prefix.
func (s *Store) loadListed(ctx context.Context, page *Page, keys []schemas.Key, prefix string) error {
	var withheld error
	err := s.Load(ctx, keys, func(e *Entity, held bool) {
		switch {
		case held:
			withheld = ErrHeld
		case e.Damaged || e.SetAside:
			page.SetAside = append(page.SetAside, e.Key)
		case strings.HasPrefix(e.listing, prefix):
			page.Entities = append(page.Entities, e)
		}
	})
	slices.SortFunc(page.Entities, func(a, b *Entity) int {
		return cmp.Or(strings.Compare(a.listing, b.listing), strings.Compare(a.Key.ID, b.Key.ID))
	})
	return cmp.Or(err, withheld)
}

// listAfter returns the members after page.Next, as far as every shard has been heard to
// the same place, and sets the page's totals.
func (s *Store) listAfter(ctx context.Context, page *Page, kind schemas.Kind, scope, prefix string, size int) (members []string, more bool, err error) {
	horizon, grades := "", Grades(kind)
	page.Totals = map[string]int64{}
	for n := range s.shards {
		sh := &s.shards[n]
		query := commands{{"SMEMBERS", sh.rebuilding, nil}, {"SMEMBERS", sh.abandoned, nil}}
		query.add("ZRANGEBYLEX", sh.index, "("+scope+page.Next, "("+scope+prefix+"\xff", "LIMIT", "0", strconv.Itoa(size))
		for i := range grades {
			grade := scope + string([]byte{kindLetter(kind), byte(i)})
			query.add("ZLEXCOUNT", sh.index, "["+grade, "("+grade+"\xff")
		}
		replies, held, err := sh.read(ctx, query)
		if err != nil {
			return nil, false, err
		}
		if held {
			return nil, false, ErrHeld
		}
		for _, name := range slices.Concat(texts(replies[0]), texts(replies[1])) {
			if key, _ := schemas.ParseKey(name); key.Kind == kind {
				page.SetAside = append(page.SetAside, key)
			}
		}
		replies = replies[2:]
		for i, grade := range grades {
			page.Totals[grade] += number(replies[1+i])
		}
		found := texts(replies[0])
		for _, member := range found {
			members = append(members, member[len(scope):])
		}
		if len(found) == size && (horizon == "" || members[len(members)-1] < horizon) {
			horizon = members[len(members)-1]
		}
	}
	slices.Sort(members)
	if horizon != "" {
		members = members[:slices.Index(members, horizon)+1]
	}
	return members, horizon != "", nil
}
