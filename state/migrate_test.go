package state

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

// plantFormat1 stores, as that format had it, scan s with n critical violations of which the first is dismissed.
func (p *process) plantFormat1(n int) {
	ctx, sh := p.t.Context(), p.shardOf(scanKey("s"))
	numbers := func(dst []byte, values ...int64) []byte {
		for _, value := range values {
			dst = appendInt(dst, value)
		}
		return dst
	}
	blob := numbers([]byte(strings.Repeat("t", tokenBytes)), hasRowsBit, 77, 1, 0)
	blob = appendText(appendText(appendText(blob, "{}"), ""), "")
	blob = numbers(appendText(numbers(blob, 1, 0), detections.Topic), 0, int64(topicIDOf(&detections)), int64(n))
	blob = numbers(appendText(numbers(blob, 100_000, 1, 1), "critical"), int64(n-1))
	blob = numbers(appendText(numbers(blob, 1, 0), "r"), int64(n-1))
	violations := map[string]any{}
	for i := range int64(n) {
		violations[fmt.Sprint("v", i)] = numbers(nil, detectedBit, 1, 0, i, 0, i)
	}
	violations["v0"] = numbers(nil, detectedBit|reviewedBit|3<<4, 1, 0, 0, 0, 0, 0, 5, 0, 0)
	must.Succeed(p.t, errors.Join(
		redisOf(p.client).HSet(ctx, sh.meta, "format", format1).Err(), redisOf(p.client).HSet(ctx, sh.entities, "scan/s", blob).Err(),
		redisOf(p.client).HSet(ctx, sh.violationsOfFormat1("s"), violations).Err(),
	))
}

// migrate goes on as the service does, until the shard has the present format.
func (p *process) migrate() {
	p.t.Helper()
	for attempt := 0; p.views()[shardOfS].Loading(); attempt++ {
		p.restart(nil)
		if err := p.Migrate(p.t.Context(), p.inForce, shardOfS, func() {}); attempt > 5 {
			p.t.Fatalf("the move does not end: %v", err)
		}
	}
	p.tap.aroundWrite(0, nil)
	must.Succeed(p.t, p.Finish(p.t.Context(), p.inForce, shardOfS, nil, Task{Name: Reread}, nil))
}

// Were the source unlinked at the end, on the word of steps that a rollback has taken, their violations would be gone.
func TestMoveFromFormat1SurvivesAnyStepBeingRolledBackOrRepeated(t *testing.T) {
	const n = 2*violationsPerMove + 500
	for _, repeated := range []bool{false, true} {
		for step, struck := 0, true; struck; step++ {
			p := newProcess(t)
			other := p.peer()
			p.plantFormat1(n)
			_, err := p.Get(t.Context(), scanKey("s"))
			expectError(t, err, ErrHeld)
			struck = false
			p.tap.aroundWrite(step, func(write func() error) error {
				if struck = true; repeated {
					return errors.Join(write(), write())
				}
				rollBack := other.snapshot()
				err := write()
				rollBack()
				// Another process's recovery hides the loss from the clock.
				return errors.Join(err, redisOf(other.client).HSet(t.Context(), other.shards[shardOfS].meta, "clock", maxRevision-1000).Err())
			})
			p.migrate()
			p.expectCounts("s", n-1, 1)
			p.apply(detect(1, "s", "v1"), dismiss(0, "s", fmt.Sprint("v", n-1)))
			if p.expectCounts("s", n-2, 2); strings.Contains(strings.Join(p.keys(), " "), "}:v:") {
				t.Fatalf("left behind: %q", p.keys())
			}
		}
	}
}

func TestDamagedEntityOfFormat1IsSetAside(t *testing.T) {
	p := newProcess(t)
	p.plantFormat1(3)
	must.Succeed(t, redisOf(p.client).HSet(t.Context(), p.shardOf(scanKey("s")).violationsOfFormat1("s"), "v1", "junk").Err())
	if p.migrate(); !p.stored(scanKey("s")).SetAside || p.views()[shardOfS].Rebuilding != 1 {
		t.Fatalf("the scan is %+v", p.stored(scanKey("s")))
	}
}
