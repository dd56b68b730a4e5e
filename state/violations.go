package state

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

const (
	violationPage = 500
	// maxPagesSearched bounds the work of one call of Violations. A filter then goes on from next.
	maxPagesSearched = 100
	// rulePage bounds the time for which one read of Detail occupies Redis, and maxRulesRead its memory.
	rulePage     = 10_000
	maxRulesRead = 250_000
	ruleAttempts = 3
)

var errTooBusy = errors.New("the scan has too many rules to read them between two of its events: try again when it is quieter")

// Violation is a violation and its id.
type Violation struct {
	ID string
	scoring.Violation
}

// Violations returns up to limit of a scan's detected violations that match, in no
// particular order. after is empty, or the next of the call before; next is empty at the end.
// A violation that is there throughout comes at least once.
func (s *Store) Violations(ctx context.Context, scanID, after string, limit int, match func(*scoring.Violation) bool) (e *Entity, found []Violation, next string, err error) {
	// Redis pages as it likes, so a place is its cursor and the last id taken from that page.
	cursor, lastID, _ := strings.Cut(after, ":")
	if _, err := strconv.ParseUint(cursor, 10, 64); err != nil {
		cursor = "0"
	}
	key := schemas.Key{Kind: schemas.Scan, ID: scanID}
	sh := s.shardOf(key)
	for range maxPagesSearched {
		query := sh.newRead()
		query.add("HSCAN", sh.violations(scanID), cursor, "COUNT", violationPage)
		var replies []any
		if e, replies, err = sh.readWith(ctx, key, query); err != nil {
			return nil, nil, "", err
		}
		following, pairs := scanReply(replies[0])
		page := make([]Violation, len(pairs)/2)
		for i := range page {
			if page[i].ID = text(pairs[2*i]); !e.decodeViolation(text(pairs[2*i+1]), &page[i].Violation) {
				return nil, nil, "", damaged(key)
			}
		}
		slices.SortFunc(page, func(a, b Violation) int { return strings.Compare(a.ID, b.ID) })
		for i := range page {
			if v := &page[i]; v.ID > lastID && v.Detected && match(&v.Violation) {
				if len(found) == limit {
					return e, found, cursor + ":" + lastID, nil
				}
				found, lastID = append(found, *v), v.ID
			}
		}
		if cursor, lastID = following, ""; cursor == "0" {
			return e, found, "", nil
		}
	}
	return e, found, cursor + ":", nil
}

// Detail is a scan with its counts by rule and some of its violations, as of one instant.
type Detail struct {
	*Entity
	// Rules holds the counts above 0; those with no rule_id have an empty Rule.
	Rules []RuleCount
	// TooManyRules says that Rules is empty because the scan has more than can be read.
	TooManyRules bool
	// Violations holds those asked for that have been detected.
	Violations []Violation
}

// Lookup is Detail without the counts by rule, so its cost does not depend on their number.
func (s *Store) Lookup(ctx context.Context, scanID string, violationIDs []string) (*Detail, error) {
	key := schemas.Key{Kind: schemas.Scan, ID: scanID}
	return s.shardOf(key).detail(ctx, key, violationIDs, false)
}

// Detail reads a scan, its counts by rule, and the violations with some ids.
func (s *Store) Detail(ctx context.Context, scanID string, violationIDs []string) (d *Detail, err error) {
	key := schemas.Key{Kind: schemas.Scan, ID: scanID}
	for range ruleAttempts {
		if d, err = s.shardOf(key).detail(ctx, key, violationIDs, true); !errors.Is(err, errTooBusy) {
			break
		}
	}
	return d, err
}

func (sh *shard) detail(ctx context.Context, key schemas.Key, violationIDs []string, withRules bool) (*Detail, error) {
	ids := make([]any, len(violationIDs))
	for i, id := range violationIDs {
		ids[i] = id
	}
	query := sh.newRead()
	query.addAll("HMGET", sh.violations(key.ID), ids)
	if withRules {
		query.add("HSCAN", sh.ruleCounts(key.ID), 0, "COUNT", rulePage)
	}
	e, replies, err := sh.readWith(ctx, key, query)
	if err != nil {
		return nil, err
	}
	d := &Detail{Entity: e}
	for i, id := range violationIDs {
		v := Violation{ID: id}
		if !e.decodeViolation(text(list(replies[i/maxArgs])[i%maxArgs]), &v.Violation) {
			return nil, damaged(key)
		}
		if v.Detected {
			d.Violations = append(d.Violations, v)
		}
	}
	if withRules {
		err = sh.readRules(ctx, d, replies[len(replies)-1])
	}
	return d, err
}

// readRules fills in d.Rules, going on from the first page of the overflow. The pages belong
// to one instant only if the scan is not written in between.
func (sh *shard) readRules(ctx context.Context, d *Detail, page any) error {
	extra := overflow{}
	for {
		cursor, pairs := scanReply(page)
		for i := 0; i < len(pairs); i += 2 {
			extra[text(pairs[i])] = number(pairs[i+1])
		}
		if d.TooManyRules = len(extra) > maxRulesRead; d.TooManyRules {
			return nil
		}
		if cursor == "0" {
			break
		}
		query := sh.newRead()
		query.add("HSCAN", sh.ruleCounts(d.Key.ID), cursor, "COUNT", rulePage)
		e, replies, err := sh.readWith(ctx, d.Key, query)
		if err != nil {
			return err
		}
		if page = replies[0]; e.token != d.token {
			return errTooBusy
		}
	}
	d.Rules = slices.Clone(d.cells)
	for field, n := range extra {
		count, ok := d.decodeOverflow(field, n)
		if !ok {
			return damaged(d.Key)
		}
		d.Rules = append(d.Rules, count)
	}
	d.Rules = slices.DeleteFunc(d.Rules, func(c RuleCount) bool { return c.Count == 0 })
	return nil
}

// readWith runs a query and reads, at the same instant, an entity that must have a score to show.
func (sh *shard) readWith(ctx context.Context, key schemas.Key, query *commands) (*Entity, []any, error) {
	query.add("HMGET", sh.entities, key.String())
	replies, held, err := sh.read(ctx, query)
	if err != nil {
		return nil, nil, err
	}
	e := decodeEntity(key, text(list(replies[len(replies)-1])[0]))
	return e, replies[:len(replies)-1], e.shown(held)
}
