package state

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

func (p *process) compare(stored *Entity, inputs []Input) string {
	p.t.Helper()
	d := new(Drafts).New(stored)
	for _, in := range inputs {
		if in.Key() == stored.Key {
			must.Succeed(p.t, d.Merge(&in, p.inForce))
		}
	}
	found, err := p.Compare(p.t.Context(), p.inForce, p.inForce.Rules, stored, d)
	must.Succeed(p.t, err)
	return strings.Join(found, "\n")
}

func (p *process) stored(key schemas.Key) *Entity {
	p.t.Helper()
	e, _, err := p.shardOf(key).loadOne(p.t.Context(), key)
	must.Succeed(p.t, err)
	return e
}

func (p *process) differences(inputs []Input) string {
	return p.compare(p.stored(scanKey("s")), inputs)
}

// rebuild applies the inputs to an entity that was set aside, and reinstates it.
func (p *process) rebuild(key schemas.Key, inputs func() []Input) error {
	ctx, before := p.t.Context(), p.stored(key)
	return p.InSteps(ctx, func(steps *Cursor) error {
		for part := range slices.Chunk(slices.Clone(inputs()), 200) {
			if _, err := p.Apply(ctx, &Batch{InForce: p.inForce, Inputs: pointers(part), Cursor: steps}); err != nil {
				return err
			}
		}
		_, err := p.Reinstate(ctx, p.inForce, steps, map[schemas.Key]Rebuilt{key: {Entity: before}}, false)
		return err
	})
}

func (p *process) repair(inputs func() []Input) error {
	if _, err := p.SetAside(p.t.Context(), p.inForce, []schemas.Key{scanKey("s")}); err != nil {
		return err
	}
	return p.rebuild(scanKey("s"), inputs)
}

func TestEachEditByHandIsNamedAndRepaired(t *testing.T) {
	stream := randomStream(rand.New(rand.NewPCG(7, 0)), 600)
	rewrite := func(edit func(*Entity)) func(*process, *shard, *Entity) error {
		return func(p *process, sh *shard, e *Entity) error {
			edit(e)
			return redisOf(p.client).HSet(t.Context(), sh.entities, "scan/s", e.appendTo(nil)).Err()
		}
	}
	edits := map[string]func(*process, *shard, *Entity) error{
		"the count of severity":        rewrite(func(e *Entity) { e.Scan.Severities[0].Count++ }),
		"the count of false positives": rewrite(func(e *Entity) { e.Scan.FalsePositives-- }),
		"the row count":                rewrite(func(e *Entity) { e.Scan.Rows = 7 }),
		"the target that it names":     rewrite(func(e *Entity) { e.RunOf.ID = "another" }),
		"the count of rule":            rewrite(func(e *Entity) { e.cells[3].Count += 2 }),
		"color is":                     rewrite(func(e *Entity) { e.body = strings.Replace(e.body, `"color":"`, `"color":"light `, 1) }),
		"at severity": func(p *process, sh *shard, e *Entity) error {
			return redisOf(p.client).Del(t.Context(), sh.ruleCounts(e.generation)).Err()
		},
		"missing, extra or different": func(p *process, sh *shard, e *Entity) error {
			return redisOf(p.client).RPop(t.Context(), sh.page(e.generation, 1)).Err()
		},
		`in Redis: 1, such as "planted"`: func(p *process, sh *shard, e *Entity) error {
			runs, _ := encodeRuns([]record{{id: "\x00planted", value: "junk"}}, "12345678")
			return redisOf(p.client).RPush(t.Context(), sh.page(e.generation, 1), runs[0]).Err()
		},
		"its violations in Redis cannot be read": func(p *process, sh *shard, e *Entity) error {
			return redisOf(p.client).LSet(t.Context(), sh.page(e.generation, 1), 0, "junk that is long enough").Err()
		},
		"its record in Redis cannot be read": func(p *process, sh *shard, _ *Entity) error {
			return redisOf(p.client).HSet(t.Context(), sh.entities, "scan/s", "junk").Err()
		},
		"Redis has no score": func(p *process, sh *shard, _ *Entity) error {
			return redisOf(p.client).HDel(t.Context(), sh.entities, "scan/s").Err()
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
			must.Succeed(t, edit(p, p.shardOf(scanKey("s")), p.entity("s")))
			if found := p.differences(stream); !strings.Contains(found, named) {
				t.Fatalf("found %q", found)
			}
			must.Succeed(t, p.repair(func() []Input { return stream }))
			if found, got := p.differences(stream), p.score("s"); found != "" || *got.Score != *right.Score || got.Revision <= right.Revision {
				t.Fatalf("after the repair: %+v, %s", got, found)
			}
			left := slices.DeleteFunc(p.keys(), func(key string) bool { return !holdsRecords(key) || strings.Contains(key, p.entity("s").generation) })
			if listed, _ := p.listAll(Query{Kind: schemas.Scan, Limit: 5}); len(left) > 0 || redisOf(p.client).ZCard(t.Context(), p.shardOf(scanKey("s")).index).Val() != 1 {
				t.Errorf("left behind: %q, and the list is %q", left, listed)
			}
		})
	}
}

func TestLaterRecordsAreNoDifference(t *testing.T) {
	p := newProcess(t)
	stream := randomStream(rand.New(rand.NewPCG(8, 0)), 9000)
	p.apply(slices.Clone(stream[:450])...)
	earlier := p.entity("s")
	p.apply(slices.Clone(stream[450:])...)
	if found := p.compare(earlier, stream[:450]); found != "" {
		t.Fatalf("a false alarm: %s", found)
	}
}

// Format 1 put a repair in place by renaming a staging hash. When that write was sent again
// because its reply was lost, it renamed an almost empty hash over the scan's violations.
func TestRepairSurvivesEachOfItsWritesBeingRepeatedOvertakenOrRolledBack(t *testing.T) {
	stream := randomStream(rand.New(rand.NewPCG(9, 0)), 500)
	for _, fault := range []string{"repeated", "overtaken", "rolled back"} {
		for step, struck := 0, true; struck; step++ {
			p, log := newProcess(t), slices.Clone(stream)
			p.apply(slices.Clone(log)...)
			live := p.peer()
			struck = false
			p.tap.aroundWrite(step, func(write func() error) error {
				switch struck = true; fault {
				case "repeated":
					return errors.Join(write(), write())
				case "overtaken":
					log = append(log, detect(1000, "s", "meanwhile"))
					live.apply(log[len(log)-1])
					return write()
				}
				defer live.snapshot()()
				return write()
			})
			err := p.repair(func() []Input { return log })
			p.tap.aroundWrite(0, nil)
			if p.restart(nil); errors.Is(err, ErrLost) || p.stored(scanKey("s")).SetAside {
				err = p.rebuild(scanKey("s"), func() []Input { return log })
			}
			if must.Succeed(t, err); p.differences(log) != "" {
				t.Fatalf("with write %d %s: %s", step, fault, p.differences(log))
			}
		}
	}
}
