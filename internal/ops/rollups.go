package ops

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// rollupsTrail is how long a roll-up may take to follow its members.
const rollupsTrail = 1200 * time.Millisecond

// checkRollups compares the roll-ups with the sums of the stored targets, which the passes have checked.
// Under live traffic it leaves out those of which a member moves while it looks.
func (v *verifier) checkRollups(ctx context.Context, only, found findings) error {
	if only != nil && !slices.ContainsFunc(slices.Collect(maps.Keys(only)), func(k schemas.Key) bool { return k.Kind == schemas.Rollup }) {
		return nil
	}
	rules := cmp.Or(v.Rules, v.InForce().Rules)
	var check state.RollupCheck
	revisions, rollups := map[string]int64{}, map[string]*state.Entity{}
	err := v.eachOfKind(ctx, schemas.Target, func(e *state.Entity) {
		if _, again := revisions[e.Key.ID]; !again {
			revisions[e.Key.ID] = e.Revision
			check.Add(rules, e)
		}
	})
	if err == nil && v.live && len(revisions) > 0 {
		err = backoff.Sleep(ctx, rollupsTrail)
	}
	for _, id := range check.IDs() {
		rollups[id] = &state.Entity{Key: schemas.Key{Kind: schemas.Rollup, ID: id}}
	}
	if err == nil {
		err = v.eachOfKind(ctx, schemas.Rollup, func(e *state.Entity) { rollups[e.Key.ID] = e })
	}
	all := len(rollups)
	if err == nil && all > 0 {
		err = v.eachOfKind(ctx, schemas.Target, func(e *state.Entity) {
			if revisions[e.Key.ID] != e.Revision {
				for _, id := range targets.Rollups(e.Key.ID) {
					delete(rollups, id)
				}
			}
		})
	}
	if moving := all - len(rollups); moving > 0 && only == nil {
		v.note("%d roll-ups were compared only with the score topic, because their targets kept changing", moving)
	}
	for _, e := range rollups {
		_, chosen := only[e.Key]
		if problems := check.Compare(rules, e); len(problems) > 0 && (chosen || only == nil) {
			found[e.Key] = finding{problems: append(problems, found[e.Key].problems...)}
		}
	}
	return err
}

func (v *verifier) eachOfKind(ctx context.Context, kind schemas.Kind, visit func(*state.Entity)) error {
	return v.Store.Walk(ctx, state.AllShards, func(entities []*state.Entity) error {
		for _, e := range entities {
			if e.Key.Kind == kind {
				visit(e)
			}
		}
		return nil
	})
}
