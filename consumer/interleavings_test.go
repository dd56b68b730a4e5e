package consumer

import (
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/test/rig/must"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

func (w *world) loseRedis() {
	client := redis.NewClient(&redis.Options{Addr: w.redis.Addr})
	must.Succeed(w.t, errors.Join(client.FlushAll(w.t.Context()).Err(), client.Close()))
}

func TestSuccessorPublishesWhatADeadInstanceWrote(t *testing.T) {
	w := newWorld(t)
	w.detect("a", "b")
	dead := w.start()
	must.Succeed(t, dead.apply(2))
	must.Succeed(t, dead.publish())
	w.detect("c")
	must.Succeed(t, dead.apply(1))
	// With every shard advanced and no commit, the successor reads none of this again.
	_, err := dead.Store.Advance(t.Context(), dead.InForce(), dead.cursor, dead.applied)
	must.Succeed(t, err)
	w.expect("[98]", 0)
	earlierLife := w.Inputs[0] // A commit for that counts as none.
	earlierLife.TopicID[0]++
	must.Succeed(t, w.generation.Commit(t.Context(), kafka.Commits{Scored: offsets.Map{earlierLife: 0}}))
	must.Succeed(t, w.start().commit())
	w.expect("[98 97]", 3)
}

func TestNoOffsetIsCommittedBeforeItsScoreIsAcknowledged(t *testing.T) {
	w := newWorld(t)
	w.detect("a")
	i := w.start()
	must.Succeed(t, i.apply(1))
	w.refuseNextWrite()
	if err := i.commit(); err == nil {
		t.Fatal("the refusal went unnoticed")
	}
	w.expect("[]", 0)
	i = w.start()
	must.Succeed(t, i.apply(1))
	must.Succeed(t, i.commit())
	w.expect("[99]", 1)
}

func TestRefusedLetterIsOwedByTheSuccessorOfAnInstanceThatNeverCommitted(t *testing.T) {
	w := newWorld(t)
	w.write(w.Topics.Violations, "s", "junk")
	w.detect("a")
	dead := w.start()
	w.refuseNextWrite()
	must.Succeed(t, dead.apply(2))
	must.Succeed(t, dead.publish())
	_, err := dead.Store.Advance(t.Context(), dead.InForce(), dead.cursor, dead.applied)
	must.Succeed(t, err)
	w.expect("[99]", 0)
	i := w.start()
	must.Succeed(t, i.apply(2))
	must.Succeed(t, i.commit())
	if w.expect("[99]", 2); len(w.records(w.Topics.DeadLetters)) != 1 {
		t.Fatal("the dead letter is lost")
	}
}

func TestStaleScoreThatLandsLastIsFollowedByTheCurrentOne(t *testing.T) {
	w := newWorld(t)
	w.detect("a", "b")
	stalled := w.start()
	must.Succeed(t, stalled.apply(1))
	successor := w.start()
	must.Succeed(t, successor.apply(2))
	successor.settle()
	must.Succeed(t, stalled.publish())
	// The successor has also published for the mark that the stalled instance left.
	w.expect("[98 98 99]", 2)

	// The auditor that first suspects the record dies, too.
	successor.audit()
	last := w.start()
	last.settle()
	last.settle()
	w.expect("[98 98 99 98]", 2)
	if scores := w.scores(); scores[3].Revision != scores[0].Revision {
		t.Error("the same score has two revisions")
	}
}

func TestScoreOnItsWayIsNotPublishedTwice(t *testing.T) {
	w := newWorld(t)
	w.detect("a", "b")
	i := w.start()
	must.Succeed(t, i.apply(1))
	must.Succeed(t, i.commit())
	must.Succeed(t, i.apply(1))
	i.audit()
	must.Succeed(t, i.publish())
	i.settle()
	w.expect("[99 98]", 2)
}

func TestRebuildPublishesNoHistoryAndKeepsLagTrue(t *testing.T) {
	w := newWorld(t)
	w.detect("a", "b", "c")
	i := w.start()
	must.Succeed(t, i.apply(2))
	must.Succeed(t, i.commit())
	// Commits trail what was published, so they cannot say how far to hold.
	must.Succeed(t, i.apply(1))
	must.Succeed(t, i.publish())
	w.loseRedis()
	if err := i.commit(); !errors.Is(err, state.ErrLost) {
		t.Fatalf("got %v", err)
	}
	for range 2 {
		i = w.start()
		must.Succeed(t, i.apply(1))
		i.settle()
		w.expect("[98 97]", 0)
	}
	must.Succeed(t, i.apply(1))
	i.settle()
	w.expect("[98 97 97]", 3)
	if scores := w.scores(); scores[2].Revision <= scores[1].Revision {
		t.Error("the revision did not rise across the loss")
	}
}

func TestLossIsSeenByANewProcessThoughNothingWasCommitted(t *testing.T) {
	w := newWorld(t)
	w.detect("a", "b")
	dead := w.start()
	must.Succeed(t, dead.apply(2))
	must.Succeed(t, dead.publish())
	w.loseRedis()
	i := w.start()
	must.Succeed(t, i.apply(1))
	must.Succeed(t, i.commit())
	w.expect("[98]", 0)
}

func TestRevisionIsLiftedAboveOneFromASkewedClock(t *testing.T) {
	w := newWorld(t)
	w.detect("a")
	i := w.start()
	must.Succeed(t, i.apply(1))
	must.Succeed(t, i.commit())
	key, future := schemas.Key{Kind: schemas.Scan, ID: "s"}, time.Now().Add(time.Hour).UnixMicro()
	data := strings.Replace(`{"kind":"compliance","compliance_score":12,"revision":R}`, "R", strconv.FormatInt(future, 10), 1)
	value, _ := schemas.EncodeScore(key, []byte(data), future, false)
	w.write(w.Topics.Scores, key.String(), string(value))
	w.start().settle()
	if w.expect("[99 12 99]", 1); w.scores()[2].Revision <= future {
		t.Error("subscribers keep the skewed revision")
	}
}

func TestCommitWaitsAtARefusedLetterWhileScoringGoesOn(t *testing.T) {
	w := newWorld(t)
	w.detect("a")
	w.write(w.Topics.Violations, "s", "junk")
	w.detect("b")
	first := w.start()
	w.refuseNextWrite()
	must.Succeed(t, first.apply(3))
	must.Succeed(t, first.commit())
	w.expect("[98]", 1)

	// The successor does not read the backlog before it scores what is new.
	w.detect("c")
	i := w.start()
	must.Succeed(t, i.apply(1))
	must.Succeed(t, i.commit())
	w.refuseNextWrite()
	must.Succeed(t, i.letters.catchUp(t.Context()))
	must.Succeed(t, i.commit())
	w.expect("[98 97]", 1)

	must.Succeed(t, i.letters.catchUp(t.Context()))
	must.Succeed(t, i.commit())
	if w.expect("[98 97]", 4); len(w.records(w.Topics.DeadLetters)) != 1 {
		t.Fatal("the dead letter is lost, or repeated")
	}
}

// Another owner publishes 98, and then the auditor's own session lands its 99, the last score that it knows of.
func TestOwnRecordThatLandsAfterAnotherOwnersIsAudited(t *testing.T) {
	w := newWorld(t)
	w.detect("a", "b")
	stalled := w.start()
	must.Succeed(t, stalled.apply(1))
	successor := w.start()
	must.Succeed(t, successor.apply(2))
	must.Succeed(t, successor.publish())
	must.Succeed(t, stalled.publish())
	w.expect("[98 99]", 0)
	stalled.audit()
	stalled.audit()
	must.Succeed(t, stalled.commit())
	w.expect("[98 99 98]", 1)
}

// A replay stores a score and dies. The owner finds the event known, and must publish before it commits.
func TestOwnerPublishesWhatADeadReplayWroteBeforeItCommits(t *testing.T) {
	w := newWorld(t)
	w.detect("a")
	owner := w.start()
	must.Succeed(t, owner.apply(1))
	must.Succeed(t, owner.commit())
	w.detect("b")
	must.Succeed(t, w.start().apply(1))
	must.Succeed(t, owner.apply(1))
	must.Succeed(t, owner.commit())
	w.expect("[99 98]", 2)
}

func TestOwnRecordThatLandsAfterATombstoneIsAudited(t *testing.T) {
	w := newWorld(t)
	w.detect("a")
	stalled, key := w.start(), schemas.Key{Kind: schemas.Scan, ID: "s"}
	must.Succeed(t, stalled.apply(1))
	must.Succeed(t, w.Control.Delete(t.Context(), key, stalled.applied))
	tombstone, err := w.Store.Settle(t.Context(), w.InForce(), []schemas.Key{key})
	must.Succeed(t, errors.Join(err, w.Publish(t.Context(), tombstone)))
	stalled.audit()
	must.Succeed(t, stalled.publish())
	stalled.audit()
	stalled.audit()
	if records := w.records(w.Topics.Scores); len(stalled.auditor.last) != 0 || stalled.publisher.wanted.Load() == 0 || records[1].Value == nil {
		t.Fatal("the score that landed after its tombstone was not marked to be mended")
	}
	must.Succeed(t, stalled.commit())
	if records := w.records(w.Topics.Scores); records[len(records)-1].Value != nil {
		t.Fatal("the deleted scan has a score on the topic")
	}
}
