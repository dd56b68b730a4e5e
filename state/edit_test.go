package state

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/must"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

func halved(t *testing.T) *InForce {
	rules, err := scoring.ParseRules([]byte("compliance: {severities: {critical: 1, blocker: 2}}"))
	must.Succeed(t, err)
	return &InForce{Rules: rules, Epoch: 2}
}

func (p *process) rescore() {
	p.t.Helper()
	for range 4 {
		finished, err := p.Rescore(p.t.Context(), p.inForce, func(int, Result) error { return nil })
		if must.Succeed(p.t, err); finished {
			return
		}
	}
	p.t.Fatal("the rescore does not finish")
}

func manyScans(n int) []Input {
	inputs := make([]Input, n)
	for i := range inputs {
		inputs[i] = detect(int64(i), fmt.Sprint("s", i), "a")
	}
	return inputs
}

func TestWriteUnderOlderRulesIsRefused(t *testing.T) {
	old := newProcess(t)
	newer := old.peer()
	newer.inForce = halved(t)
	old.tap.beforeWrite(func() { newer.apply(dismiss(0, neighbour(0), "a")) })
	_, err := old.try(detect(0, "s", "a"))
	expectError(t, err, ErrSuperseded)
}

func TestRescoreResumesAfterAnInterruptionAndARollback(t *testing.T) {
	p := newProcess(t)
	p.apply(manyScans(60)...)
	p.inForce = halved(t)
	interrupted, pages := errors.New("interrupted"), 0
	_, err := p.Rescore(t.Context(), p.inForce, func(int, Result) error {
		if pages++; pages == 5 {
			return interrupted
		}
		return nil
	})
	expectError(t, err, interrupted)
	if stale := p.views().Stale(2); stale == 0 || stale == 60 {
		t.Fatalf("%d of 60 are stale halfway", stale)
	}
	rollBack := p.snapshot()
	p.rescore()
	rollBack()
	p.restart(nil)
	p.rescore()
	for i := range 60 {
		if s := p.score(fmt.Sprint("s", i)); *s.Score != 9950 || s.RulesVersion != p.inForce.Rules.Version() {
			t.Fatalf("scan %d scores %s under %s", i, s.Score, s.RulesVersion)
		}
	}
}

func TestRescoreFinishesThoughAnEntityWasRemovedByHand(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "s", "a"))
	p.inForce = halved(t)
	_, err := p.Advance(t.Context(), p.inForce, p.cursor, nil)
	must.Succeed(t, err)
	must.Succeed(t, redisOf(p.client).HDel(t.Context(), p.shardOf(scanKey("s")).entities, "scan/s").Err())
	if p.rescore(); p.views().Stale(2) != 0 {
		t.Fatal("something is still stale")
	}
}

func holdsRecords(key string) bool {
	return strings.Contains(key, "}:p:") || strings.Contains(key, "}:c:")
}

func TestSealKeepsTheScoreAndRefusesOnlyNewRecords(t *testing.T) {
	p := newProcess(t)
	p.addViolations(0, 150, 100)
	before, applied := p.entity("s"), offsets.Map{detections: 150}
	_, err := p.Advance(t.Context(), p.inForce, p.cursor, applied)
	must.Succeed(t, err)
	for idleSince, want := range map[time.Duration]int{-time.Hour: 0, time.Hour: 1} {
		if n, err := p.Seal(t.Context(), p.inForce, time.Now().Add(idleSince), applied); err != nil || n != want {
			t.Fatalf("sealed %d scans idle since %s from now, with error %v; want %d", n, idleSince, err, want)
		}
	}
	if slices.ContainsFunc(p.keys(), holdsRecords) {
		t.Error("the violations are still there")
	}
	inputs := []Input{detect(149, "s", "b"), detect(150, "s", "c"), dismiss(0, "s", "a")}
	p.apply(inputs...)
	for i, want := range []Outcome{Known, Rejected, Rejected} {
		if inputs[i].Outcome != want || (want == Rejected && !strings.Contains(inputs[i].Rejection.Reason, "sealed")) {
			t.Errorf("input %d: outcome %d, %v", i, inputs[i].Outcome, inputs[i].Rejection)
		}
	}
	if after := p.entity("s"); !after.Sealed || string(after.Data()) != string(before.Data()) {
		t.Errorf("the score went from %s to %s", before.Data(), after.Data())
	}
	p.inForce = halved(t)
	if p.rescore(); *p.score("s").Score != 2500 {
		t.Errorf("under new rules the sealed scan scores %s, want 25", p.score("s").Score)
	}
}

func TestSealWaitsForTheBacklog(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "s", "a"))
	_, err := p.Seal(t.Context(), p.inForce, time.Now().Add(time.Hour), offsets.Map{detections: 2})
	expectError(t, err, ErrLost)
}

func TestDeletionLeavesATombstoneAndNothingElse(t *testing.T) {
	p := newProcess(t)
	p.addViolations(0, 200, 100)
	old := p.entity("s")
	p.inForce = &InForce{Rules: defaults.Rules, Epoch: 1, Deleted: map[schemas.Key]offsets.Map{scanKey("s"): {detections: 201}}}
	inputs := []Input{detect(200, "s", "b"), detect(201, "s", "c")}
	scores := p.apply(inputs...).Scores
	if len(scores) != 1 || scores[0].Data != nil || scores[0].Revision <= old.Revision {
		t.Fatalf("to publish: %+v, want a tombstone", scores)
	}
	if inputs[0].Outcome != Known || inputs[1].Outcome != Rejected {
		t.Errorf("outcomes %d and %d, want known before the deletion and rejected after it", inputs[0].Outcome, inputs[1].Outcome)
	}
	_, err := p.Get(t.Context(), scanKey("s"))
	expectError(t, err, ErrNotFound)
	if slices.ContainsFunc(p.keys(), func(key string) bool { return holdsRecords(key) || strings.HasSuffix(key, ":index") }) {
		t.Errorf("left behind: %q", p.keys())
	}
}

func TestThinnedHistoryKeepsItsEndsAndPeaks(t *testing.T) {
	var e Entity
	for i := range int64(100_000) {
		score := schemas.Points(5000 + i%7)
		switch i {
		case 0:
			score = 10000
		case 31_337:
			score = 12
		case 77_000:
			score = 9000
		}
		e.history.add(1_000_000+i, &score, false)
	}
	var scores []schemas.Points
	points := e.History()
	for _, point := range points {
		scores = append(scores, *point.Score)
	}
	ordered := slices.IsSortedFunc(points, func(a, b Point) int { return a.Time.Compare(b.Time) })
	if len(points) > maxPoints || !ordered || scores[0] != 10000 || !slices.Contains(scores, 12) || !slices.Contains(scores, 9000) ||
		points[len(points)-1].Time.UnixMilli() != 1_099_999 {
		t.Fatalf("history: %v", scores)
	}
}
