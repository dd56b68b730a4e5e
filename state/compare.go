package state

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/internal/base/jsondiff"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Compare names each way in which a stored entity differs from a draft of the same records.
// The entity may have moved on since it was read: what later records did is not a difference.
func (s *Store) Compare(ctx context.Context, inForce *InForce, rules *scoring.Rules, stored *Entity, d *Draft) ([]string, error) {
	if err := d.finish(); err != nil {
		return nil, err
	}
	want := d.entity
	_, deleted := inForce.Deleted[stored.Key]
	switch {
	case stored.Damaged:
		return []string{"its record in Redis cannot be read"}, nil
	case stored.SetAside:
		return []string{"it was set aside, and has not been rebuilt"}, nil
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
	body, rating := want.render(rules, nil)
	if string(body) != stored.body {
		differences = jsondiff.Describe([]byte(stored.body), body, "Redis")
	} else if encodeSums(rating.contribution) != stored.contribution {
		differences = append(differences, "what it adds to its roll-ups in Redis does not follow from its score")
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
	if stored.RunOf.ID != want.RunOf.ID {
		differences = append(differences, fmt.Sprintf("the target that it names is %q in Redis, and %q by the topics", stored.RunOf.ID, want.RunOf.ID))
	}
	deeper, err := s.shardOf(stored.Key).compareViolations(ctx, stored, d)
	return append(differences, deeper...), err
}

// counts names every number that a scan's next score starts from.
func (e *Entity) counts() map[string]int64 {
	scan := e.Counts()
	counts := map[string]int64{
		"the count of resolved violations": scan.Resolved, "the count of accepted risks": scan.RiskAccepted,
		"the row count": scan.Rows, "the count of false positives": scan.FalsePositives,
		"the mark that rows are known": int64(bit(scan.HasRows, 1)), "the mark of completion": int64(bit(scan.Completed, 1)),
		"the version of completion": scan.Completion.Version, "the time of completion": scan.Completion.Time,
	}
	for _, s := range scan.Severities {
		counts[fmt.Sprintf("the count of severity %q", s.Name)] += s.Count
	}
	return counts
}

func (e *Entity) countsByRule(extra overflow) map[string]int64 {
	counts := map[string]int64{}
	cells := slices.Clone(e.cells)
	for field, count := range extra {
		cell, _ := decodeOverflow(field, count)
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
	// wrong holds records that differ; doubtful those that a later record may explain.
	wrong, doubtful := maps.Clone(d.records), map[string]string{}
	err := sh.readRecords(ctx, stored, 0, 1<<hashBits, func(now *Entity, records []record) error {
		for _, r := range records {
			delete(wrong, r.id)
			if same, later := stored.compareRecord(now, r, d); later {
				doubtful[r.id] = ""
			} else if !same {
				wrong[r.id] = ""
			}
		}
		return nil
	})
	if errors.As(err, new(*damageError)) {
		return []string{"its violations in Redis cannot be read"}, nil
	}
	extra := overflow{}
	if err == nil && len(stored.cells) >= maxCells {
		err = sh.scanHash(ctx, sh.ruleCounts(stored.generation), maxArgs, func(pairs []string) error {
			for i := 0; i < len(pairs); i += 2 {
				extra[pairs[i]] = number(pairs[i+1])
			}
			return nil
		})
	}
	differences := compareCounts(stored.countsByRule(extra), d.entity.countsByRule(d.overflow))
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
		first := unpackID(slices.Min(slices.Collect(maps.Keys(wrong))))
		differences = append(differences, fmt.Sprintf("violations that are missing, extra or different in Redis: %d, such as %q", len(wrong), first))
	}
	return differences, nil
}

// compareRecord reports whether a record of the entity as it is now is the draft's, and if not,
// whether an event that the entity had not merged may be the reason.
func (e *Entity) compareRecord(now *Entity, r record, d *Draft) (same, later bool) {
	if r.id[0] == scanID {
		got, _ := now.decodeScan(r.id, r.value)
		want, _ := d.entity.decodeScan(r.id, d.records[r.id])
		return got == want, got != want
	}
	var got, want targets.Violation
	d.entity.decodeViolation(d.records[r.id], &want)
	if readable := now.decodeViolation(r.value, &got); !readable || got == want {
		return readable, false
	}
	unmerged := func(s *scoring.Stamp) bool {
		i := e.source(s.Topic, s.Partition)
		return i < 0 || s.Offset >= e.sources[i].next
	}
	return false, got.Violation == want.Violation || (got.Detected && unmerged(&got.Detection)) || (got.Reviewed && unmerged(&got.Review))
}
