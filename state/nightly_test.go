package state

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/nightly"
)

func TestStoredTargetsAndRollupsEqualAPlainRecountInAnyOrder(t *testing.T) {
	for seed := range uint64(24) {
		random, paged := rand.New(rand.NewPCG(seed, 15)), seed < 2
		events, violations, batch := 20+random.IntN(70), 6, 12
		if paged {
			events, violations, batch = 12_000, 2500, 1500
		}
		records := nightly.Stream(random, events, violations, "a/x", "a/b/y", "z")
		first := newProcess(t)
		// Roll-ups wait until every shard is under the rules in force.
		_, err := first.Rescore(t.Context(), first.inForce, func(int, Result) error { return nil })
		must.Succeed(t, err)
		writers := []*process{first, first.peer()}
		rollUp := func(p *process) {
			_, err := p.RollUp(t.Context(), p.inForce, false, func(Result) error { return nil })
			must.Succeed(t, err)
		}
		for part := range slices.Chunk(nightly.Redeliver(random, records), 1+batch/2+random.IntN(batch)) {
			var inputs []Input
			for _, r := range part {
				inputs = append(inputs, Input{Partition: &detections, Offset: r.Offset, Event: r.Event, ToTarget: r.ID != ""})
			}
			// As in a replay, there is no cursor, so records may come in any order.
			p := writers[random.IntN(2)]
			_, err := p.Apply(t.Context(), &Batch{InForce: p.inForce, Inputs: pointers(inputs), Cache: p.cache})
			if must.Succeed(t, err); random.IntN(3) == 0 {
				rollUp(p)
			}
		}
		rollUp(first)
		for key, want := range nightly.Recount(records) {
			e, err := first.Get(t.Context(), key)
			must.Succeed(t, err)
			if got := nightly.Parse(e.Data()); got.String() != want.String() {
				t.Fatalf("seed %d, %s:\n got %s\nwant %s", seed, key, got, want)
			}
			if paged && key.Kind == schemas.Target && e.pages < 2 {
				t.Fatalf("%s has only %d pages", key, e.pages)
			}
		}
	}
}
