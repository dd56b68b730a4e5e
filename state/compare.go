package state

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/internal/base/jsondiff"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Compare names each way in which a stored entity differs from a draft of the same records.
// The entity may have moved on since it was read: what later records did is not a difference.
func (s *Store) Compare(ctx context.Context, inForce *InForce, rules *scoring.Rules, stored *Entity, d *Draft) ([]string, error) {
	want := &d.entity
	_, deleted := inForce.Deleted[stored.Key]
	switch {
	case stored.Damaged:
		return []string{"its record in Redis cannot be read"}, nil
	case stored.body == "" && len(want.sources) == 0:
		return nil, nil
	case stored.body == "":
		return []string{"the topics hold its events, but Redis has no score"}, nil
	case deleted:
		return []string{"it was deleted, but Redis still has its score"}, nil
	case len(want.sources) == 0:
		return []string{"Redis has a score, but the topics hold no event for it"}, nil
	}
	var differences []string
	if body, _ := want.render(rules, nil); string(body) != stored.body {
		differences = jsondiff.Describe([]byte(stored.body), body, "Redis")
	}
	if stored.Key.Kind == schemas.Change {
		if stored.Change != want.Change {
			differences = append(differences, "its fields or survey in Redis are not those of the latest events")
		}
		return differences, nil
	}
	differences = append(differences, compareCounts(stored.counts(), want.counts())...)
	if stored.Sealed {
		return differences, nil
	}
	deeper, err := s.shardOf(stored.Key).compareViolations(ctx, stored, d)
	return append(differences, deeper...), err
}

// counts names every number that a scan's next score starts from.
func (e *Entity) counts() map[string]int64 {
	counts := map[string]int64{
		"the row count": e.Scan.Rows, "the count of false positives": e.Scan.FalsePositives,
		"the mark that rows are known": int64(bit(e.Scan.HasRows, 1)), "the mark of completion": int64(bit(e.Scan.Completed, 1)),
		"the version of completion": e.Scan.Completion.Version, "the time of completion": e.Scan.Completion.Time,
	}
	for _, s := range e.Scan.Severities {
		counts[fmt.Sprintf("the count of severity %q", s.Name)] += s.Count
	}
	return counts
}

func (e *Entity) countsByRule(extra overflow) map[string]int64 {
	counts := map[string]int64{}
	cells := slices.Clone(e.cells)
	for field, count := range extra {
		cell, _ := e.decodeOverflow(field, count)
		cells = append(cells, cell)
	}
	for _, c := range cells {
		counts[fmt.Sprintf("the count of rule %q at severity %q", c.Rule, c.Severity)] += c.Count
	}
	return counts
}

func compareCounts(stored, want map[string]int64) (differences []string) {
	names := maps.Clone(stored)
	maps.Copy(names, want)
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if stored[name] != want[name] {
			differences = append(differences, fmt.Sprintf("%s is %d in Redis, and %d by the topics", name, stored[name], want[name]))
		}
	}
	return differences
}

func (sh *shard) compareViolations(ctx context.Context, stored *Entity, d *Draft) ([]string, error) {
	// wrong holds violations that differ; doubtful those that a later record may explain.
	wrong, doubtful := maps.Clone(d.violations), map[string]string{}
	right := map[string]bool{}
	err := sh.scanHash(ctx, sh.violations(stored.Key.ID), maxArgs, func(pairs []string) error {
		for i := 0; i < len(pairs); i += 2 {
			var got, want scoring.Violation
			id := pairs[i]
			d.entity.decodeViolation(d.violations[id], &want)
			readable := stored.decodeViolation(pairs[i+1], &got)
			delete(wrong, id)
			switch {
			case readable && got == want:
				right[id] = true
			case !readable || stored.predates(&got):
				doubtful[id] = ""
			case !right[id]:
				wrong[id] = ""
			}
		}
		return nil
	})
	extra := overflow{}
	if err == nil && len(stored.cells) >= maxCells {
		err = sh.scanHash(ctx, sh.ruleCounts(stored.Key.ID), maxArgs, func(pairs []string) error {
			for i := 0; i < len(pairs); i += 2 {
				extra[pairs[i]] = number(pairs[i+1])
			}
			return nil
		})
	}
	differences := compareCounts(stored.countsByRule(extra), d.entity.countsByRule(d.extra))
	if err != nil || len(wrong)+len(doubtful)+len(differences) == 0 {
		return nil, err
	}
	now, _, err := sh.loadOne(ctx, stored.Key)
	switch {
	case err != nil, now.Sealed, now.Deleted:
		return nil, err
	case now.token == stored.token:
		maps.Copy(wrong, doubtful)
	case len(stored.cells) >= maxCells:
		differences = nil
	}
	if len(wrong) > 0 {
		first := slices.Min(slices.Collect(maps.Keys(wrong)))
		differences = append(differences, fmt.Sprintf("violations that are missing, extra or different in Redis: %d, such as %q", len(wrong), first))
	}
	return differences, nil
}

// predates reports whether a violation holds a record that the entity had not merged.
func (e *Entity) predates(v *scoring.Violation) bool {
	later := func(s *scoring.Stamp) bool { return s.Offset >= e.sources[e.source(s.Topic, s.Partition)].next }
	return (v.Detected && later(&v.Detection)) || (v.Reviewed && later(&v.Review))
}
