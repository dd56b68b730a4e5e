package state

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestAdoptedEntitiesAreAsTheyWereAndMergeWhatFollows(t *testing.T) {
	for seed := range uint64(3) {
		var stream []Input
		for i, in := range mixedStream(rand.New(rand.NewPCG(seed, 4)), 3000) {
			if stream = append(stream, in); i%3 == 0 {
				stream = append(stream, inTarget(in, "s"))
			}
		}
		stream = inShardOfS(stream)
		saved, p := stream[:len(stream)*2/3], newProcess(t)
		for some := range slices.Chunk(slices.Clone(saved), 100) { // So that pages hold superseded records.
			p.apply(some...)
		}
		data := p.mustSave(true, func() {})
		parts, _, err := DecodeParts(data)
		must.Succeed(t, err)
		restored := newProcess(t)
		must.Succeed(t, restored.restore(data))
		for _, in := range parts {
			got, want := restored.stored(in.Key()), p.stored(in.Key())
			if !(&member{inputs: []*Input{in}}).adoptable() {
				t.Errorf("%s would be merged record by record", in.Key())
			}
			if got.token, got.generation = want.token, want.generation; string(got.appendTo(nil)) != string(want.appendTo(nil)) {
				t.Errorf("%s came back as %q, want %q", in.Key(), got.appendTo(nil), want.appendTo(nil))
			}
		}
		restored.expectRecount(saved)
		restored.apply(slices.Clone(stream[len(saved)/2:])...)
		restored.expectRecount(stream)
	}
}

func TestRestoreCountsAgainWhatItCannotAdopt(t *testing.T) {
	for name, test := range map[string]struct{ saved, held []Input }{
		"more pages than a part":     {saved: bulky(0, 220*pagesPerPart)},
		"an entity that Redis holds": {saved: bulky(0, 300), held: append(bulky(200, 400), dismiss(0, "s", "v7"))},
	} {
		t.Run(name, func(t *testing.T) {
			p, restored := newProcess(t), newProcess(t)
			p.apply(slices.Clone(test.saved)...)
			restored.apply(slices.Clone(test.held)...)
			must.Succeed(t, restored.restore(p.mustSave(true, func() {})))
			restored.expectRecount(slices.Concat(test.saved, test.held))
		})
	}
}

func TestAdoptionThatLosesToAnotherWriterMergesInstead(t *testing.T) {
	p, restored := newProcess(t), newProcess(t)
	p.apply(bulky(0, 300)...)
	parts, _, err := DecodeParts(p.mustSave(true, func() {}))
	must.Succeed(t, err)
	meanwhile := []Input{detect(300, "s", "other"), dismiss(0, "s", "v7")}
	restored.tap.beforeWrite(func() { restored.peer().apply(slices.Clone(meanwhile)...) })
	_, err = restored.Apply(t.Context(), &Batch{InForce: restored.inForce, Inputs: parts})
	must.Succeed(t, err)
	restored.expectRecount(append(bulky(0, 300), meanwhile...))
}
