package state

import (
	"bytes"
	"context"
	"errors"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/must"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/base/redisaddr"
	"github.com/scorestream/scorestream/schemas"
)

func expectError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func TestStalledFormerOwnerCountsNothingTwice(t *testing.T) {
	old := newProcess(t)
	successor := old.peer()
	old.tap.beforeWrite(func() { successor.apply(detect(0, "s", "a"), detect(1, "s", "b"), dismiss(0, "s", "a")) })
	old.apply(detect(0, "s", "a"))
	old.expectCounts("s", 1, 1)
	if position := old.views()[ShardOf(scanKey("s"))].Positions[detections]; position != 2 {
		t.Errorf("the late write left the position at %d, want 2", position)
	}
}

func TestEarlyReviewTripsTheGuardThoughNoScoreChanges(t *testing.T) {
	a := newProcess(t)
	a.apply(detect(0, "s", "first"))
	b, before := a.peer(), a.entity("s").Revision
	a.tap.beforeWrite(func() {
		b.apply(dismiss(0, "s", "x"))
		if after := b.entity("s").Revision; after != before {
			t.Errorf("an early review moved the revision from %d to %d", before, after)
		}
	})
	a.apply(detect(1, "s", "x"))
	a.expectCounts("s", 1, 1)
	if a.Conflicts() != 1 {
		t.Errorf("%d conflicts, want 1", a.Conflicts())
	}
}

func TestMergeThatFoundNothingToDoIsGuardedToo(t *testing.T) {
	a := newProcess(t)
	a.apply(detect(0, "s", "first"))
	rollBack := a.snapshot()
	a.peer().apply(detect(1, "s", "x"))
	a.cache = NewCache(1 << 20)
	a.tap.beforeWrite(rollBack)
	a.apply(detect(1, "s", "x"))
	a.expectCounts("s", 2, 0)
}

func TestWriteSentTwiceCountsOnceAndIsStillPublished(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "s", "warms the script cache"))
	p.tap.aroundWrite(0, func(write func() error) error { return errors.Join(write(), write()) })
	result := p.apply(detect(1, "s", "x"))
	p.expectCounts("s", 2, 0)
	if scores := p.outbox(); !result.Pending.Has(ShardOf(scanKey("s"))) || len(scores) != 1 || !bytes.Equal(scores[0].Data, p.entity("s").Data()) {
		t.Fatalf("to publish: %+v and %+v, want the shard pending with the current score", result, scores)
	}
}

// Other instances' writes raise a shard's clock, so these tests hide it, and only the positions can tell.
func (p *process) hideClocks() {
	for n := range p.shards {
		p.shards[n].seen.Store(0)
	}
}

func TestRollbackIsSeenByThePositions(t *testing.T) {
	next := map[string]Input{"in the same partition": detect(2, "s", "c"), "in another partition": dismiss(0, "s", "b")}
	for name, input := range next {
		t.Run(name, func(t *testing.T) {
			p := newProcess(t)
			p.apply(detect(0, "s", "a"))
			rollBack := p.snapshot()
			p.apply(detect(1, "s", "b"))
			rollBack()
			p.hideClocks()
			_, err := p.try(input)
			expectError(t, err, ErrLost)
		})
	}
}

func TestRollbackOfAnIdleShardIsSeenAtTheCheckpoint(t *testing.T) {
	p := newProcess(t)
	rollBack := p.snapshot()
	p.apply(detect(0, "s", "a"))
	rollBack()
	p.hideClocks()
	_, err := p.Advance(t.Context(), p.inForce, p.cursor, offsets.Map{detections: 1})
	expectError(t, err, ErrLost)
}

func TestRollbackBetweenTwoRoundsOfABatchIsSeen(t *testing.T) {
	p := newProcess(t)
	inputs := make([]Input, roundWeight/weight(schemas.Key{Kind: schemas.Change})+1)
	for i := range inputs {
		event := schemas.Event{Type: schemas.ChangeRequestUpdated, ID: neighbour(i), Fields: `{"impact":"high"}`}
		inputs[i] = Input{Partition: &detections, Offset: int64(i), Event: event}
	}
	rollBack := p.snapshot()
	p.tap.aroundWrite(1, func(write func() error) error {
		rollBack()
		must.Succeed(t, redisOf(p.client).HSet(t.Context(), p.shardOf(scanKey("s")).meta, "clock", time.Now().Add(time.Hour).UnixMicro()).Err())
		return write()
	})
	_, err := p.try(inputs...)
	expectError(t, err, ErrLost)
}

func TestLossOfAnotherInstancesWriteIsSeenByItsPublishedRevision(t *testing.T) {
	a := newProcess(t)
	b := a.peer()
	rollBack := a.snapshot()
	published := a.apply(detect(0, "s", "a")).Scores[0]
	b.Saw(published.Key, published.Revision)
	rollBack()
	_, err := b.Get(t.Context(), scanKey("s"))
	expectError(t, err, ErrHeld)
	_, err = b.try(dismiss(0, "s", "other"))
	expectError(t, err, ErrLost)
}

func TestRollbackIsSeenByAProcessThatHasOnlyRead(t *testing.T) {
	writer := newProcess(t)
	writer.apply(detect(0, "s", "a"))
	rollBack := writer.snapshot()
	writer.apply(detect(1, "s", "b"))
	reader := writer.peer()
	rollBack()
	_, err := reader.Get(t.Context(), scanKey("s"))
	expectError(t, err, ErrHeld)
}

func TestRebuildHoldsScoresUntilItIsBackWhereItWas(t *testing.T) {
	p := newProcess(t)
	before := p.apply(detect(0, "s", "a"), detect(1, "s", "b"), dismiss(0, "s", "a")).Scores[0]
	p.flush()
	_, err := p.try(detect(2, "s", "c"))
	expectError(t, err, ErrLost)

	p.restart(offsets.Map{detections: 2, reviews: 1})
	for _, in := range []Input{detect(0, "s", "a"), detect(1, "s", "b")} {
		if result := p.apply(in); len(result.Scores) > 0 || !result.Held.Has(ShardOf(scanKey("s"))) {
			t.Fatalf("a step of the rebuild gave %+v", result)
		}
		_, err = p.Get(t.Context(), scanKey("s"))
		expectError(t, err, ErrHeld)
		if scores := p.outbox(); len(scores) > 0 {
			t.Fatalf("the outbox gave away %s", scores[0].Data)
		}
	}
	p.apply(dismiss(0, "s", "a"))
	p.expectCounts("s", 1, 1)
	if scores := p.outbox(); len(scores) != 1 || scores[0].Revision <= before.Revision {
		t.Fatalf("after the rebuild the outbox has %+v, want one score above revision %d", scores, before.Revision)
	}
	if history := p.entity("s").History(); len(history) != 1 || *history[0].Score != 9900 {
		t.Errorf("the history is %+v, want only the rebuilt score", history)
	}
}

func TestPlanMadeBeforeALossIsRefused(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "s", "a"))
	views := p.views()
	p.flush()
	expectError(t, p.Prepare(t.Context(), views, &Plan{}), ErrLost)
}

func TestRevisionsRiseUnderASlowClock(t *testing.T) {
	p := newProcess(t)
	future := time.Now().Add(24 * time.Hour).UnixMicro()
	p.Saw(scanKey("s"), future)
	p.restart(nil)
	first := p.apply(detect(0, "s", "a")).Scores[0].Revision
	if second := p.apply(detect(1, "s", "b")).Scores[0].Revision; first <= future || second <= first {
		t.Fatalf("revisions %d and %d after a published %d", first, second, future)
	}
}

func TestAbsurdRevisionOnTheTopicIsNotFollowed(t *testing.T) {
	p := newProcess(t)
	p.Saw(scanKey("s"), 1<<53-1)
	if revision := p.apply(detect(0, "s", "a")).Scores[0].Revision; revision >= maxRevision {
		t.Fatalf("revision %d leaves no room below 2^53", revision)
	}
}

// The writer may be a replay, which dies. The owner then finds the event known, and must not commit yet.
func TestMarkOutlivesItsWriterAndANewerMarkOutlivesAnOlderScore(t *testing.T) {
	owner := newProcess(t)
	must.Succeed(t, owner.Published(t.Context(), owner.apply(detect(0, "s", "first")).Marks))
	older := owner.peer().apply(detect(1, "s", "a"))
	if result, scores := owner.apply(detect(1, "s", "a")), owner.outbox(); result.Pending == 0 || len(scores) != 1 || scores[0].Revision != older.Scores[0].Revision {
		t.Fatalf("redelivery left %+v and %+v to publish, want the dead process's score", result, scores)
	}
	newer := owner.apply(detect(2, "s", "b"))
	must.Succeed(t, owner.Published(t.Context(), older.Marks))
	if scores := owner.outbox(); len(scores) != 1 || scores[0].Revision != newer.Scores[0].Revision {
		t.Fatalf("the outbox has %+v, want the newer score", scores)
	}
	must.Succeed(t, owner.Published(t.Context(), newer.Marks))
	if result, scores := owner.apply(detect(2, "s", "b")), owner.outbox(); len(scores) != 0 || result.Shards() != 0 {
		t.Fatalf("after publication %+v and %+v are still to publish", result, scores)
	}
}

func TestMarkOfAKeyOutlivesTheClearingOfTheOneThatItReplaced(t *testing.T) {
	p := newProcess(t)
	must.Succeed(t, p.Published(t.Context(), p.apply(detect(0, "s", "a")).Marks))
	var marks [2][]Mark
	for i := range marks {
		_, err := p.Mark(t.Context(), p.inForce, []schemas.Key{scanKey("s")}, nil, nil)
		must.Succeed(t, err)
		_, err = p.Unpublished(t.Context(), AllShards, 0, func(r Result) error {
			marks[i] = append(marks[i], r.Marks...)
			return nil
		})
		must.Succeed(t, err)
	}
	must.Succeed(t, redisOf(p.client).ScriptFlush(t.Context()).Err())
	for i, left := range []int{1, 0} {
		if must.Succeed(t, p.Published(t.Context(), marks[i])); len(p.outbox()) != left {
			t.Fatalf("after clearing mark %d the outbox has %+v", i, p.outbox())
		}
	}
}

func TestAuditorsMarkOutlivesAPublicationInFlight(t *testing.T) {
	p := newProcess(t)
	inFlight := p.apply(detect(0, "s", "a")).Marks
	_, err := p.Mark(t.Context(), p.inForce, []schemas.Key{scanKey("s")}, nil, nil)
	must.Succeed(t, err)
	must.Succeed(t, p.Published(t.Context(), inFlight))
	if scores := p.outbox(); len(scores) != 1 {
		t.Fatalf("the outbox has %d scores, want 1", len(scores))
	}
}

func TestPositionPassesARejectionOnlyOnceItsDeadLetterIsOut(t *testing.T) {
	p := newProcess(t)
	p.inForce = &InForce{Rules: defaults.Rules, Epoch: 1, Deleted: map[schemas.Key]offsets.Map{scanKey("s"): {detections: 1}}}
	unwritable := errors.New("unwritable")
	batch := &Batch{InForce: p.inForce, Inputs: pointers([]Input{detect(0, "s", "a"), detect(1, "s", "b")}), Cursor: p.cursor, Reject: func(_ context.Context, rejected []*Input) error {
		if len(rejected) != 1 || rejected[0].Offset != 1 {
			t.Errorf("rejected %+v, want only the event after the deletion", rejected)
		}
		return unwritable
	}}
	_, err := p.Apply(t.Context(), batch)
	expectError(t, err, unwritable)
	if position := p.views()[ShardOf(scanKey("s"))].Positions[detections]; position != 0 {
		t.Fatalf("the position is %d, want 0", position)
	}
}

func TestNewerFormatIsRefusedClearly(t *testing.T) {
	p := newProcess(t)
	must.Succeed(t, redisOf(p.client).HSet(t.Context(), p.shardOf(scanKey("s")).meta, "format", "3").Err())
	_, writeErr := p.try(detect(0, "s", "a"))
	_, readErr := p.Get(t.Context(), scanKey("s"))
	_, openErr := Open(t.Context(), redisaddr.Target{Addrs: []string{serverAddr}}, p.namespace)
	for _, err := range []error{writeErr, readErr, openErr} {
		if !backoff.IsPermanent(err) || !bytes.Contains([]byte(err.Error()), []byte(`format "3", and this scorestream knows only formats up to 2`)) {
			t.Errorf("got %v, want a refusal that names both formats", err)
		}
	}
}
