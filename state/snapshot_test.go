package state

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

var shardOfS = ShardOf(scanKey("s"))

// save takes a snapshot of the shard of scan s, and calls meanwhile after the cut and after each part.
func (p *process) save(whole bool, meanwhile func()) (data []byte, err error) {
	ctx, view := p.t.Context(), &p.views()[shardOfS]
	cut, err := p.Cut(ctx, p.inForce, shardOfS, view, view.Positions, 0)
	if err != nil {
		return nil, err
	}
	meanwhile()
	err = p.ReadSnapshot(ctx, shardOfS, cut, whole, func(part []byte) error {
		data = append(data, part...)
		meanwhile()
		return nil
	})
	if err == nil {
		err = p.FinishSnapshot(ctx, p.inForce, shardOfS, Snapshot{ID: NewSnapshotID(), Cut: cut})
	}
	return data, err
}

func (p *process) mustSave(whole bool, meanwhile func()) []byte {
	p.t.Helper()
	data, err := p.save(whole, meanwhile)
	must.Succeed(p.t, err)
	return data
}

// restore loads snapshots, given oldest first, a part at a time.
func (p *process) restore(chain ...[]byte) error {
	ctx, task, plan := p.t.Context(), Task{Name: Restore, Value: "id"}, &Plan{}
	plan.Tasks[shardOfS] = []Task{task}
	must.Succeed(p.t, p.Prepare(ctx, p.views(), plan))
	return p.InSteps(ctx, func(steps *Cursor) error {
		for _, data := range slices.Backward(chain) {
			parts, rest, err := DecodeParts(data)
			if must.Succeed(p.t, err); len(rest) > 0 {
				p.t.Fatalf("%d bytes are left over", len(rest))
			}
			for part := range slices.Chunk(parts, 1) {
				if _, err := p.Apply(ctx, &Batch{InForce: p.inForce, Inputs: part, Cursor: steps, Task: &task}); err != nil {
					return err
				}
			}
		}
		return p.Finish(ctx, p.inForce, shardOfS, steps, task, nil)
	})
}

func inShardOfS(inputs []Input) []Input {
	return slices.DeleteFunc(inputs, func(in Input) bool { return ShardOf(in.Key()) != shardOfS })
}

func TestSnapshotsTakenWhilePagesSplitHoldAllThatCameBeforeTheirCut(t *testing.T) {
	for seed := range uint64(3) {
		random, p := rand.New(rand.NewPCG(seed, 3)), newProcess(t)
		var stream []Input
		for i, in := range mixedStream(random, 4000) {
			if stream = append(stream, in); i%3 == 0 {
				stream = append(stream, inTarget(in, "s"))
			}
		}
		stream, applied := inShardOfS(stream), 0
		advance := func(n int) {
			n = min(n, len(stream)-applied)
			p.apply(slices.Clone(stream[applied : applied+n])...)
			applied += n
		}
		var chain [][]byte
		var cut int
		for i := range 3 {
			advance(400)
			cut = applied
			chain = append(chain, p.mustSave(i == 0, func() { advance(random.IntN(200)) }))
		}
		advance(len(stream))
		restored := newProcess(t)
		must.Succeed(t, restored.restore(chain...))
		restored.apply(slices.Clone(stream[cut:])...)
		restored.expectRecount(stream)
	}
}

func TestSnapshotOfOneReviewIsSmall(t *testing.T) {
	p := newProcess(t)
	p.apply(bulky(0, 3000)...)
	base := p.mustSave(true, func() {})
	p.apply(dismiss(0, "s", "v7"))
	if delta := p.mustSave(false, func() {}); len(delta) > 2<<10 || len(base) < 750_000 {
		t.Errorf("the base has %d bytes, and the change %d", len(base), len(delta))
	}
}

func TestSnapshotOfPagesThatHaveSplitManyTimesHoldsEachRecordOnce(t *testing.T) {
	p := newProcess(t)
	p.apply(bulky(0, 100)...)
	p.mustSave(true, func() {})
	for part := range slices.Chunk(bulky(100, 3000), 100) {
		p.apply(part...)
	}
	delta := p.mustSave(false, func() {})
	if base := p.mustSave(true, func() {}); len(delta) > len(base)*11/10 {
		t.Errorf("the changes take %d bytes, and the whole scan %d", len(delta), len(base))
	}
}

func TestSupersededRecordsCountAsFreedOnceTheirPageIsWrittenAnew(t *testing.T) {
	p := newProcess(t)
	for round := range 3 {
		if freed := p.views()[shardOfS].Freed; freed != 0 {
			t.Fatalf("%d bytes are freed before any page is written anew", freed)
		}
		inputs := bulky(0, 150)
		for i := range inputs {
			inputs[i].Offset, inputs[i].Event.Version = int64(150*round+i), int64(round+1)
		}
		p.apply(inputs...)
	}
	if freed, size := p.views()[shardOfS].Freed, p.entity("s").size; freed < size*9/10 || freed > size*11/10 {
		t.Errorf("%d bytes are freed of a page that held its %d twice", freed, size)
	}
}

func TestRestoreBringsBackRevisionsHistoryAndSealsAndPublishesAll(t *testing.T) {
	p, sealed := newProcess(t), neighbour(0)
	p.apply(detect(0, sealed, "a"))
	base := p.mustSave(true, func() {})
	_, err := p.Seal(t.Context(), p.inForce, time.Now().Add(time.Hour), offsets.Map{})
	must.Succeed(t, err)
	for part := range slices.Chunk(bulky(1, 61), 20) {
		p.apply(part...)
	}
	restored := newProcess(t)
	must.Succeed(t, restored.restore(base, p.mustSave(false, func() {})))
	for _, id := range []string{"s", sealed} {
		got, want := restored.entity(id), p.entity(id)
		if string(got.Data()) != string(want.Data()) || got.history != want.history || got.Sealed != want.Sealed || got.inline != "" {
			t.Errorf("scan %s came back as %+v, want %+v", id, got, want)
		}
	}
	if scores := restored.outbox(); len(scores) != 2 {
		t.Errorf("the outbox has %d scores, want both", len(scores))
	}
}

func TestSnapshotIsGivenUpWhenItsCutIsRolledBackOrAnEntityIsEmptied(t *testing.T) {
	p := newProcess(t)
	p.apply(bulky(0, 20)...)
	rollBack := p.snapshot()
	p.apply(bulky(20, 30)...)
	_, err := p.save(true, rollBack)
	expectError(t, err, ErrOvertaken)

	p.restart(nil)
	_, err = p.save(true, func() {
		_, err := p.SetAside(t.Context(), p.inForce, []schemas.Key{scanKey("s")})
		must.Succeed(t, err)
	})
	expectError(t, err, ErrOvertaken)
	_, err = p.save(true, func() {})
	expectError(t, err, ErrOvertaken)
}

func TestRestoreNoticesARollbackAtAnyStep(t *testing.T) {
	p := newProcess(t)
	stream := append(bulky(0, 220*pagesPerPart), detect(220*pagesPerPart, neighbour(0), "a"))
	p.apply(slices.Clone(stream)...)
	data := p.mustSave(true, func() {})
	for step, struck := 0, true; struck; step++ {
		restored := newProcess(t)
		other := restored.peer()
		struck = false
		restored.tap.aroundWrite(step, func(write func() error) error {
			struck = true
			rollBack := other.snapshot()
			err := write()
			rollBack()
			// Another process's recovery hides the loss from the clock.
			return errors.Join(err, redisOf(other.client).HSet(t.Context(), other.shards[shardOfS].meta, "clock", fmt.Sprint(time.Now().Add(time.Hour).UnixMicro())).Err())
		})
		if err := restored.restore(data); err != nil || restored.views().Held() != 0 {
			restored.restart(nil)
			must.Succeed(t, restored.restore(data))
		}
		restored.expectRecount(stream)
	}
}
