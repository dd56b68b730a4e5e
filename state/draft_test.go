package state

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func draftOf(stored *Entity, inputs []Input) *Draft {
	d := NewDraft(stored)
	for _, in := range inputs {
		d.Merge(&in, defaults)
	}
	return d
}

func (p *process) differences(inputs []Input) string {
	p.t.Helper()
	stored, _, err := p.shardOf(scanKey("s")).loadOne(p.t.Context(), scanKey("s"))
	succeed(p.t, err)
	found, err := p.Compare(p.t.Context(), defaults, defaults.Rules, stored, draftOf(stored, inputs))
	succeed(p.t, err)
	return strings.Join(found, "\n")
}

func TestEachEditByHandIsNamedAndRepaired(t *testing.T) {
	stream := randomStream(rand.New(rand.NewPCG(7, 0)), 600)
	rewrite := func(edit func(*Entity)) func(*process, *shard) error {
		return func(p *process, sh *shard) error {
			e := p.entity("s")
			edit(e)
			return p.client.HSet(t.Context(), sh.entities, "scan/s", e.appendTo(nil)).Err()
		}
	}
	edits := map[string]func(*process, *shard) error{
		"the count of severity":        rewrite(func(e *Entity) { e.Scan.Severities[0].Count++ }),
		"the count of false positives": rewrite(func(e *Entity) { e.Scan.FalsePositives-- }),
		"the row count":                rewrite(func(e *Entity) { e.Scan.Rows = 7 }),
		"the count of rule":            rewrite(func(e *Entity) { e.cells[3].Count += 2 }),
		"color is":                     rewrite(func(e *Entity) { e.body = strings.Replace(e.body, `"color":"`, `"color":"light `, 1) }),
		"at severity": func(p *process, sh *shard) error {
			return p.client.Del(t.Context(), sh.ruleCounts("s")).Err()
		},
		`in Redis: 1, such as "17"`: func(p *process, sh *shard) error {
			return p.client.HDel(t.Context(), sh.violations("s"), "17").Err()
		},
		`in Redis: 1, such as "planted"`: func(p *process, sh *shard) error {
			return p.client.HSet(t.Context(), sh.violations("s"), "planted", "junk").Err()
		},
		"cannot be read": func(p *process, sh *shard) error {
			return p.client.HSet(t.Context(), sh.entities, "scan/s", "junk").Err()
		},
		"Redis has no score": func(p *process, sh *shard) error {
			return p.client.HDel(t.Context(), sh.entities, "scan/s").Err()
		},
	}
	for named, edit := range edits {
		t.Run(named, func(t *testing.T) {
			p := newProcess(t)
			p.apply(slices.Clone(stream)...)
			right := p.score("s")
			if found := p.differences(stream); found != "" {
				t.Fatalf("a false alarm: %s", found)
			}
			succeed(t, edit(p, p.shardOf(scanKey("s"))))
			if found := p.differences(stream); !strings.Contains(found, named) {
				t.Fatalf("found %q", found)
			}
			_, err := p.Replace(t.Context(), defaults, draftOf(&Entity{Key: scanKey("s")}, stream), func() error { return nil })
			succeed(t, err)
			if found, got := p.differences(stream), p.score("s"); found != "" || *got.Score != *right.Score || got.Revision <= right.Revision {
				t.Fatalf("after the repair: %+v, %s", got, found)
			}
			if ttl := p.client.TTL(t.Context(), p.shardOf(scanKey("s")).violations("s")).Val(); ttl != -1 {
				t.Errorf("the violations expire in %s", ttl)
			}
		})
	}
}

func TestLaterRecordsAreNoDifference(t *testing.T) {
	p := newProcess(t)
	stream := randomStream(rand.New(rand.NewPCG(8, 0)), 900)
	p.apply(slices.Clone(stream[:450])...)
	snapshot := p.entity("s")
	p.apply(slices.Clone(stream[450:])...)
	found, err := p.Compare(t.Context(), defaults, defaults.Rules, snapshot, draftOf(snapshot, stream[:450]))
	if err != nil || len(found) > 0 {
		t.Fatalf("a false alarm: %q, %v", found, err)
	}
}

func TestRepairLosesNoEventThatArrivesMeanwhile(t *testing.T) {
	p := newProcess(t)
	log := []Input{detect(0, "s", "a")}
	p.apply(log...)
	live, d := p.peer(), draftOf(p.entity("s"), log)
	p.tap.beforeWrite(func() {
		log = append(log, detect(1, "s", "b"))
		live.apply(log[1])
	})
	_, err := p.Replace(t.Context(), defaults, d, func() error {
		for _, in := range log {
			d.Merge(&in, defaults)
		}
		return nil
	})
	succeed(t, err)
	live.apply(dismiss(0, "s", "b"))
	p.expectCounts("s", 1, 1)
}
