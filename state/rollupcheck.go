package state

import (
	"context"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/internal/base/jsondiff"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// RollupCheck sums targets, to check the stored roll-ups against. The zero value is empty.
type RollupCheck struct {
	sums  sumsByRollup
	worst map[string]*schemas.WorstTarget
}

// Add counts a target, by the rules in force.
func (c *RollupCheck) Add(rules *scoring.Rules, e *Entity) {
	rating := Rating{contribution: targets.Unknown()}
	if lost := e.Incomplete && e.body == ""; !e.SetAside && !e.Damaged && !lost {
		if e.body == "" {
			return
		}
		rating = e.RatingUnder(rules)
	}
	if c.worst == nil {
		c.worst = map[string]*schemas.WorstTarget{}
	}
	for _, id := range targets.Rollups(e.Key.ID) {
		c.sums.of(id).Add(rating.contribution, +1)
		if w := c.worst[id]; rating.Score != nil && (w == nil || *rating.Score < w.Score || (*rating.Score == w.Score && e.Key.ID < w.TargetID)) {
			c.worst[id] = &schemas.WorstTarget{TargetID: e.Key.ID, Score: *rating.Score}
		}
	}
}

// IDs returns the roll-ups that the targets belong to.
func (c *RollupCheck) IDs() []string { return slices.Sorted(maps.Keys(c.sums)) }

// Compare names each way in which a stored roll-up differs from the sum of the targets.
func (c *RollupCheck) Compare(rules *scoring.Rules, stored *Entity) []string {
	switch sums := c.sums[stored.Key.ID]; {
	case stored.Damaged:
		return []string{"its record in Redis cannot be read"}
	case sums == nil && stored.body == "":
		return nil
	case sums == nil:
		return []string{"Redis has a score, but no target belongs to it"}
	case stored.body == "":
		return []string{"targets belong to it, but Redis has no score"}
	default:
		want := sums.Score(rules, stored.Key.ID, c.worst[stored.Key.ID])
		if body := want.AppendJSON(nil); string(body) != stored.body {
			return jsondiff.Describe([]byte(stored.body), body, "Redis")
		}
		return nil
	}
}

// Resum makes a shard's part of some roll-ups the sum of its targets again. It returns
// ErrOvertaken if the shard is written to meanwhile.
func (s *Store) Resum(ctx context.Context, inForce *InForce, shard int, ids []string) error {
	views, err := s.inspect(ctx, 1<<shard)
	if err != nil {
		return err
	}
	sh, contributions := &s.shards[shard], map[string]string{}
	err = s.Walk(ctx, 1<<shard, func(entities []*Entity) error {
		for _, e := range entities {
			if e.contribution != "" {
				contributions[e.Key.ID] = e.contribution
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	t := sh.begin(inForce)
	t.require(decimal(views[shard].clock), "HGET", sh.meta, "clock")
	for _, id := range ids {
		t.contributions.of(id)
		t.commands.add("UNLINK", sh.sums(id))
		t.commands.add("HDEL", sh.rollups, id)
	}
	for target, contribution := range contributions {
		for _, id := range targets.Rollups(target) {
			if sums := t.contributions[id]; sums != nil {
				addContribution(sums, contribution, +1)
			}
		}
	}
	_, err = t.commit(ctx, nil, nil)
	return err
}
