package state

import (
	"context"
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
	// maxRulesRead bounds the time for which Detail occupies Redis.
	maxRulesRead = 10_000
)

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
	// MoreRules says that the scan has too many rules to read at once, and Rules is only part.
	MoreRules bool
	// Violations holds those asked for that have been detected.
	Violations []Violation
}

// Detail reads a scan, its counts by rule, and the violations with some ids.
func (s *Store) Detail(ctx context.Context, scanID string, violationIDs []string) (*Detail, error) {
	key := schemas.Key{Kind: schemas.Scan, ID: scanID}
	sh := s.shardOf(key)
	query := sh.newRead()
	query.add("HSCAN", sh.ruleCounts(scanID), 0, "COUNT", maxRulesRead)
	ids := make([]any, len(violationIDs))
	for i, id := range violationIDs {
		ids[i] = id
	}
	query.addAll("HMGET", sh.violations(scanID), ids)
	e, replies, err := sh.readWith(ctx, key, query)
	if err != nil {
		return nil, err
	}
	cursor, pairs := scanReply(replies[0])
	d := &Detail{Entity: e, Rules: slices.Clone(e.cells), MoreRules: cursor != "0"}
	for i := 0; i < len(pairs); i += 2 {
		count, ok := e.decodeOverflow(text(pairs[i]), number(pairs[i+1]))
		if !ok {
			return nil, damaged(key)
		}
		d.Rules = append(d.Rules, count)
	}
	d.Rules = slices.DeleteFunc(d.Rules, func(c RuleCount) bool { return c.Count == 0 })
	for i, id := range violationIDs {
		v := Violation{ID: id}
		if !e.decodeViolation(text(list(replies[1+i/maxArgs])[i%maxArgs]), &v.Violation) {
			return nil, damaged(key)
		}
		if v.Detected {
			d.Violations = append(d.Violations, v)
		}
	}
	return d, nil
}

// readWith runs a query and reads, at the same instant, an entity that must have a score to show.
func (sh *shard) readWith(ctx context.Context, key schemas.Key, query *commands) (*Entity, []any, error) {
	query.add("HMGET", sh.entities, key.String())
	replies, held, err := sh.read(ctx, query)
	if err != nil {
		return nil, nil, err
	}
	e := decodeEntity(key, text(list(replies[len(replies)-1])[0]))
	return e, replies, e.shown(held)
}
