package state

import (
	"math"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// Draft is an entity recomputed in memory, to check the stored one against.
type Draft struct {
	merger
	records map[string]string
}

// Drafts makes drafts, which share some working memory. It serves one goroutine.
type Drafts struct{ scratch }

// New starts an empty draft of a stored entity.
func (ds *Drafts) New(stored *Entity) *Draft {
	key, _ := schemas.ParseKey(stored.Key.String())
	d := &Draft{merger: merger{entity: newEntity(key), scratch: &ds.scratch}, records: map[string]string{}}
	// Like an entity that is being rebuilt, it takes parts of any age.
	d.entity.Incomplete, d.entity.SetAside, d.entity.emptied = stored.Incomplete, true, math.MaxInt64
	return d
}

// Merge applies an input, and keeps none of the memory of its event.
func (d *Draft) Merge(in *Input, inForce *InForce) error {
	if event := &in.Event; in.part == nil && (event.ViolationID == "" || len(d.entity.cells) < maxCells) {
		for _, s := range []*string{&event.Severity, &event.RuleID, &event.Fields, &event.Survey} {
			*s = strings.Clone(*s)
		}
	}
	d.deletedAt, d.facts, d.arena = inForce.Deleted[d.entity.Key], d.facts[:0], d.arena[:0]
	if err := d.collect([]*Input{in}); err != nil {
		return err
	}
	for facts := d.sortedFacts(nil); len(facts) > 0; {
		id, n := facts[0].id, sameRecord(facts)
		value, err := d.fold(d.records[id], facts[:n])
		if err != nil {
			return err
		}
		if value != "" {
			d.records[strings.Clone(id)] = strings.Clone(value)
		}
		facts = facts[n:]
	}
	return nil
}

// finish counts a target, which merging leaves to the end.
func (d *Draft) finish() error {
	if d.entity.Target == nil {
		return nil
	}
	records := make([]record, 0, len(d.records))
	for id, value := range d.records {
		records = append(records, record{id: id, value: value})
	}
	return d.recount(func(visit func([]record)) error {
		visit(records)
		return nil
	})
}
