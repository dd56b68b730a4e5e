package state

import (
	"math/rand/v2"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestScanRemembersTheTargetNamedLastInAnyOrderAndThroughASnapshot(t *testing.T) {
	type naming struct {
		target string
		time   int64
	}
	namings := []naming{{"z/early", 1}, {"a/tied", 5}, {"b/tied", 5}, {"b/tied", 2}, {"", 9}}
	random := rand.New(rand.NewPCG(1, 0))
	for range 5 {
		p := newProcess(t)
		for offset, i := range random.Perm(len(namings)) {
			in := detect(int64(offset), "s", "v")
			in.Event.TargetID, in.Event.Time = namings[i].target, namings[i].time
			p.apply(in)
		}
		review := dismiss(0, "s", "v")
		review.Event.TargetID, review.Event.Time = "z/reviewed", 10
		p.apply(review)

		parts, _, err := DecodeParts(appendPart(nil, scanKey("s"), string(p.entity("s").appendTo(nil)), true, nil))
		must.Succeed(t, err)
		restored := merger{entity: newEntity(scanKey("s")), scratch: &scratch{}}
		must.Succeed(t, restored.collect(parts))
		if stored, want := p.entity("s").RunOf, (NamedTarget{"b/tied", 5}); stored != want || restored.entity.RunOf != want {
			t.Fatalf("the scan is a run of %v, and once restored of %v; want %v", stored, restored.entity.RunOf, want)
		}
	}
}
