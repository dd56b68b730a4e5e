package state

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
)

const (
	// maxSearchedRecords bounds the work of one call of Violations. A filter then goes on from next.
	maxSearchedRecords = 100_000
	// rulePage bounds the time for which one read of Detail occupies Redis, and maxRulesRead its memory.
	rulePage     = 10_000
	maxRulesRead = 250_000
	ruleAttempts = 3
)

var errTooBusy = errors.New("the scan has too many rules to read them between two of its events: try again when it is quieter")

// Violation is a violation and its id.
type Violation struct {
	ID string
	targets.Violation
}

// Violations returns up to limit of the detected violations of a scan or a target that match. They come in
// stretches of some thousands, each sorted by id. after is empty, or the next of the call before; next is
// empty at the end. A violation that is there throughout comes once.
func (s *Store) Violations(ctx context.Context, key schemas.Key, after string, limit int, match func(*Entity, *Violation) bool) (e *Entity, found []Violation, next string, err error) {
	at := parsePlace(after)
	if e, err = s.Get(ctx, key); err != nil {
		return nil, nil, "", err
	}
	for searched := 0; at.from < 1<<hashBits && next == ""; {
		if at.to <= at.from {
			at.to = stretchEnd(at.from, e.pages)
		}
		var stretch []Violation
		err = s.shardOf(key).readRecords(ctx, e, at.from, at.to, func(now *Entity, records []record) error {
			e, searched = now, searched+len(records)
			if stretch, err = e.appendMatches(stretch, records, at.lastID, match); err != nil {
				return s.damage(key)
			}
			slices.SortFunc(stretch, func(a, b Violation) int { return strings.Compare(a.ID, b.ID) })
			stretch = stretch[:min(len(stretch), limit-len(found)+1)]
			return nil
		})
		if err != nil {
			return nil, nil, "", err
		}
		if room := limit - len(found); len(stretch) <= room {
			if found, at = append(found, stretch...), (place{from: at.to}); searched > maxSearchedRecords && at.from < 1<<hashBits {
				next = at.String()
			}
		} else {
			if found = append(found, stretch[:room]...); room > 0 {
				at.lastID = stretch[room-1].ID
			}
			next = at.String()
		}
	}
	// Asked after the pages were read, this also catches a loss of state meanwhile.
	_, err = s.Get(ctx, key)
	return e, found, next, err
}

// place is a stretch of hashes, and the last id taken from it.
type place struct {
	from, to uint64
	lastID   string
}

func (p place) String() string { return fmt.Sprintf("%d:%d:%s", p.from, p.to, p.lastID) }

func parsePlace(text string) (p place) {
	if parts := strings.SplitN(text, ":", 3); len(parts) == 3 {
		p.from, _ = strconv.ParseUint(parts[0], 10, hashBits)
		p.to, _ = strconv.ParseUint(parts[1], 10, 64)
		p.to, p.lastID = min(p.to, 1<<hashBits), parts[2]
	}
	return p
}

// stretchEnd returns the hash after the pages that one read takes.
func stretchEnd(hash uint64, pages int) uint64 {
	for i := 0; i < pagesPerRead && hash < 1<<hashBits; i++ {
		_, hash = hashesOf(pageOf(hash, max(pages, 1)))
	}
	return hash
}

func (e *Entity) appendMatches(found []Violation, records []record, afterID string, match func(*Entity, *Violation) bool) ([]Violation, error) {
	for _, r := range records {
		v := Violation{ID: unpackID(r.id)}
		if r.id[0] == scanID || v.ID <= afterID {
			continue
		}
		if !e.decodeViolation(r.value, &v.Violation) {
			return nil, errUnreadable
		}
		if v.Detected && match(e, &v) {
			found = append(found, v)
		}
	}
	return found, nil
}

// Detail is a scan or a target with its counts by rule and some of its violations, as of one instant.
type Detail struct {
	*Entity
	// Rules holds the counts above 0; those with no rule_id have an empty Rule.
	Rules []RuleCount
	// TooManyRules says that Rules is empty because the entity has more than can be read.
	TooManyRules bool
	// Violations holds those asked for that have been detected.
	Violations []Violation
}

// Lookup is Detail without the counts by rule, so its cost does not depend on their number.
func (s *Store) Lookup(ctx context.Context, key schemas.Key, violationIDs []string) (*Detail, error) {
	return s.shardOf(key).detail(ctx, key, violationIDs, false)
}

// Detail reads a scan or a target, its counts by rule, and the violations with some ids.
func (s *Store) Detail(ctx context.Context, key schemas.Key, violationIDs []string) (d *Detail, err error) {
	for range ruleAttempts {
		if d, err = s.shardOf(key).detail(ctx, key, violationIDs, true); !errors.Is(err, errTooBusy) {
			break
		}
	}
	return d, err
}

func (sh *shard) detail(ctx context.Context, key schemas.Key, violationIDs []string, withRules bool) (*Detail, error) {
	wanted := make([]record, len(violationIDs))
	for i, id := range violationIDs {
		wanted[i].id = string(appendID(nil, id))
		wanted[i].hash = hashOf(wanted[i].id)
	}
	// The first read, for an entity that is taken to be small, is the only one if it is.
	for guess := newEntity(key); ; {
		var query commands
		places := map[int]int{}
		for i := 0; i < len(wanted) && guess.pages > 0; i++ {
			if node := pageOf(wanted[i].hash, guess.pages); places[node] == 0 {
				query.add("LRANGE", sh.page(guess.generation, node), "0", "-1")
				places[node] = len(query)
			}
		}
		if withRules {
			query.add("HSCAN", sh.ruleCounts(guess.generation), "0", "COUNT", strconv.Itoa(rulePage))
		}
		e, _, replies, held, err := pageReader{shard: sh}.readWith(ctx, key, query)
		if err == nil {
			err = e.shown(held)
		}
		if err != nil {
			return nil, err
		}
		moved := func(r record) bool { return e.pages > 0 && places[pageOf(r.hash, e.pages)] == 0 }
		if e.generation != guess.generation || slices.ContainsFunc(wanted, moved) {
			guess = e
			continue
		}
		d := &Detail{Entity: e}
		for i, r := range wanted {
			var reply any
			if e.pages > 0 {
				reply = replies[places[pageOf(r.hash, e.pages)]-1]
			}
			if err := sh.addViolation(d, violationIDs[i], r.id, reply); err != nil {
				return nil, err
			}
		}
		if withRules {
			err = sh.readRules(ctx, d, replies[len(replies)-1])
		}
		return d, err
	}
}

// addViolation looks for a violation in the entity itself, and in the reply that holds its page.
func (sh *shard) addViolation(d *Detail, id, packedID string, page any) error {
	runs, err := sh.runsIn(d.Key, page)
	if err != nil {
		return err
	}
	v, value := Violation{ID: id}, findRecord(d.inline, packedID)
	for i := len(runs) - 1; i >= 0 && value == ""; i-- {
		value = findRecord(recordsIn(runs[i]), packedID)
	}
	if !d.decodeViolation(value, &v.Violation) {
		return sh.store.damage(d.Key)
	}
	if v.Detected {
		d.Violations = append(d.Violations, v)
	}
	return nil
}

// readRules fills in d.Rules, going on from the first page of the overflow. The pages belong
// to one instant only if the entity is not written in between.
func (sh *shard) readRules(ctx context.Context, d *Detail, page any) error {
	extra := overflow{}
	for {
		cursor, pairs := scanReply(page)
		for i := 0; i < len(pairs); i += 2 {
			extra[pairs[i]] = number(pairs[i+1])
		}
		if d.TooManyRules = len(extra) > maxRulesRead; d.TooManyRules {
			return nil
		}
		if cursor == "0" {
			break
		}
		e, _, replies, _, err := pageReader{shard: sh}.readWith(ctx, d.Key, commands{{"HSCAN", sh.ruleCounts(d.generation), []string{cursor, "COUNT", strconv.Itoa(rulePage)}}})
		if err != nil {
			return err
		}
		if page = replies[0]; e.token != d.token {
			return errTooBusy
		}
	}
	d.Rules = slices.Clone(d.cells)
	for field, n := range extra {
		count, ok := decodeOverflow(field, n)
		if !ok {
			return fmt.Errorf("the counts by rule of %q are damaged: mend them with scorestream verify --repair", d.Key.String())
		}
		d.Rules = append(d.Rules, count)
	}
	d.Rules = slices.DeleteFunc(d.Rules, func(c RuleCount) bool { return c.Count == 0 })
	return nil
}
