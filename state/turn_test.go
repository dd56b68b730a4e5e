package state

import (
	"fmt"
	"sync"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func (p *process) turn() string {
	return redisOf(p.client).HGet(p.t.Context(), p.shardOf(scanKey("s")).meta, "turn").Val()
}

// The rival writes between every read and write of the slow one, so no round of any size could win a race.
func TestWriterThatAlwaysLosesGetsItsWholeBatchThroughInItsTurn(t *testing.T) {
	slow := newProcess(t)
	slow.apply(detect(0, "s", "first"))
	rival, reviews := slow.peer(), int64(0)
	var waiting sync.WaitGroup
	var overtake func()
	overtake = func() {
		defer slow.tap.beforeWrite(overtake)
		review := dismiss(reviews, "s", fmt.Sprint("v", reviews+1))
		if reviews++; slow.turn() == "" {
			rival.apply(review)
			return
		}
		sent := make(chan struct{})
		rival.tap.aroundWrite(0, func(write func() error) error {
			defer close(sent)
			return write()
		})
		waiting.Go(func() {
			if _, err := rival.try(review); err != nil {
				t.Error(err)
			}
		})
		<-sent
	}
	slow.tap.beforeWrite(overtake)
	result := slow.apply(bulky(1, 100)...)
	waiting.Wait()
	if slow.Conflicts() != conflictsBeforeTurn || len(result.Scores) != 1 {
		t.Errorf("%d conflicts and %d writes, want %d and one", slow.Conflicts(), len(result.Scores), conflictsBeforeTurn)
	}
	if slow.expectCounts("s", 100-reviews, reviews); slow.turn() != "" {
		t.Error("the turn has not ended")
	}
}

func TestTurnOfAWriterThatDiedIsEnded(t *testing.T) {
	p := newProcess(t)
	must.Succeed(t, p.shardOf(scanKey("s")).takeTurn(t.Context(), defaults, "of a dead writer"))
	if p.turn() == "" {
		t.Fatal("the turn was not taken")
	}
	p.apply(detect(0, "s", "a"))
	if p.expectCounts("s", 1, 0); p.turn() != "" {
		t.Error("the turn has not ended")
	}
}
