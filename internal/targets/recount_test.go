package targets

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/test/rig/nightly"
)

// merged keeps a target as a store does: it recounts only when the target says that it is stale.
type merged struct {
	Target
	violations map[string]Violation
	scans      map[string]Scan
}

func (m *merged) add(r nightly.Record) {
	at := scoring.Origin{Offset: r.Offset}
	if v := m.violations[r.ViolationID]; r.Type == schemas.ScanUpdated {
		m.Merge(nil, &r.Event, at)
	} else {
		m.Merge(&v, &r.Event, at)
		m.violations[r.ViolationID] = v
	}
	if s := m.scans[r.ID]; r.Type != schemas.ReviewStatusChanged {
		m.MergeScan(&s, new(ScanOf(&r.Event, at)))
		m.scans[r.ID] = s
	}
}

func (m *merged) settle() {
	if !m.Stale {
		return
	}
	var detections []int64
	for _, v := range m.violations {
		if v.Detected {
			detections = append(detections, v.Detection.Time)
		}
	}
	m.Recount(slices.Collect(maps.Values(m.scans)), detections)
	for _, v := range m.violations {
		m.Count(&v, 1)
	}
}

func TestAnyOrderAndDuplicationGivesThePlainRecount(t *testing.T) {
	rules := scoring.DefaultRules()
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 15))
		records := nightly.Stream(random, 10+random.IntN(80), 6, "a/x", "a/b/y", "z")
		all := map[string]*merged{}
		for _, r := range nightly.Redeliver(random, records) {
			if all[r.TargetID] == nil {
				all[r.TargetID] = &merged{violations: map[string]Violation{}, scans: map[string]Scan{}}
			}
			if all[r.TargetID].add(r); random.IntN(3) > 0 {
				all[r.TargetID].settle()
			}
		}
		got, sums := map[schemas.Key][]byte{}, map[string]Sums{"/": {}, "a/": {}, "a/b/": {}}
		for id, m := range all {
			m.settle()
			score := m.Score(rules, id)
			got[schemas.Key{Kind: schemas.Target, ID: id}] = score.AppendJSON(nil)
			for _, rollup := range Rollups(id) {
				sums[rollup].Add(m.Contribution(rules, &score), 1)
			}
		}
		for key, want := range nightly.Recount(records) {
			if key.Kind == schemas.Rollup { // Finding the worst member is the caller's work.
				got[key] = new(sums[key.ID].Score(rules, key.ID, want.Worst)).AppendJSON(nil)
			}
			if got := nightly.Parse(got[key]); got.String() != want.String() {
				t.Fatalf("seed %d, %s:\n got %s\nwant %s", seed, key, got, want)
			}
		}
	}
}
