package e2e

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestFullReplayBesideLiveLoadChangesNothing(t *testing.T) {
	d := deploy(t)
	service := d.start("--rules", d.rules(workload.FirstRules))
	d.generate(2000)
	d.check(workload.FirstRules, service)
	scores, letters := d.published(d.topic(workload.Scores)), len(d.records(d.topic(workload.DeadLetters)))

	var plan, done ops.ReplayResult
	d.runJSON(&plan, 0, "replay", "--to-earliest")
	d.runJSON(&done, 1, "replay", "--to-earliest", "--execute") // The stream holds bad records.
	if plan.Executed || plan.Read != 0 || plan.Planned != 2000 || done.Read != 2000 || done.Changed != 0 ||
		done.Rejected != int64(letters) || done.Known+done.Rejected+done.Skipped != 2000 {
		t.Fatalf("planned %+v, did %+v, with %d dead letters", plan, done, letters)
	}
	if !reflect.DeepEqual(scores, d.published(d.topic(workload.Scores))) {
		t.Fatal("a replay of known events changed a score or a revision")
	}
	d.underLoad(func() {
		for range 3 {
			d.run(1, "replay", "--to-earliest", "--execute")
		}
	})
	d.check(workload.FirstRules, service)
	var dlq struct{ Total int }
	if d.runJSON(&dlq, 0, "dlq", "list"); dlq.Total != len(d.records(d.topic(workload.DeadLetters))) {
		t.Error("a dead letter was written twice")
	}
}

func TestReplayTakesTheChosenRange(t *testing.T) {
	d := deploy(t)
	d.stop(d.start("--partitions=1"))
	day := func(n int) time.Time {
		return time.Now().UTC().Truncate(time.Hour).Add(time.Duration(n-10) * 24 * time.Hour)
	}
	for n := range 6 {
		value := fmt.Sprintf(`{"scan_id":"s%d","violation_id":"%d","severity":"high"}`, n%2, n)
		must.Succeed(t, d.kafka.ProduceSync(t.Context(), &kgo.Record{Topic: d.topic(workload.Violations), Value: []byte(value), Timestamp: day(n)}).FirstErr())
	}
	for _, c := range []struct {
		args          []string
		read, changed int64
	}{
		{[]string{"--to-offset=5"}, 1, 1},
		{[]string{"--by-duration=P6DT12H"}, 2, 1},
		{[]string{"--to-datetime", day(1).Format(time.RFC3339), "--until", day(3).Format(time.DateTime), "--scan=s1"}, 2, 1},
		{[]string{"--to-earliest", "--topic", d.topic(workload.Reviews)}, 0, 0},
		{[]string{"--to-datetime=2999-01-01"}, 0, 0},
		{[]string{"--to-earliest", "--partition=0"}, 6, 3},
	} {
		var done ops.ReplayResult
		if d.runJSON(&done, 0, append([]string{"replay", "--execute"}, c.args...)...); done.Read != c.read || done.Changed != c.changed {
			t.Errorf("%q read %d and changed %d, want %d and %d", c.args, done.Read, done.Changed, c.read, c.changed)
		}
	}
	d.expectText(d.run(2, "replay", "--to-earliest", "--partition=7"), "partition 7")
	must.Succeed(t, workload.Compare([]byte(`{"violation_summary":{"critical":0,"high":3,"medium":0}}`), d.published(d.topic(workload.Scores))["scan/s1"]))
}

// interrupt stops a command as soon as it has made some progress, which it must not yet have finished.
func (d *deployment) interrupt(signal os.Signal, progress func() int64, args ...string) {
	d.t.Helper()
	before := progress()
	process, err := rig.StartProcess(d.binary.Command(args...))
	must.Succeed(d.t, err)
	defer process.Kill()
	for deadline := time.Now().Add(patience); progress() == before; {
		if process.Exited() || time.Now().After(deadline) {
			d.t.Fatalf("no progress to interrupt:\n%s", process.Logs())
		}
	}
	must.Succeed(d.t, process.Signal(signal))
	if result, err := process.Wait(patience); err != nil || result.Status == 0 {
		d.t.Fatalf("it was not interrupted: %v, %s", err, result)
	}
}

func TestInterruptedReplayFinishesWhenRunAgain(t *testing.T) {
	d := deploy(t)
	d.load = workload.New(workload.Options{Seed: 2, Namespace: d.namespace, Scans: 300})
	service := d.start("--rules", d.rules(workload.FirstRules))
	d.generate(20_000)
	d.awaitQuiet()
	d.stop(service)
	d.loseRedis()
	scans := func() int64 { return int64(len(d.redis.Keys(t.Context(), "*}:entities").Val())) }
	d.interrupt(os.Kill, scans, "replay", "--to-earliest", "--execute")
	d.run(1, "replay", "--to-earliest", "--execute")
	d.run(0, "verify")
	d.check(workload.FirstRules, d.start())
}

func TestArchiveIsCopiedToTheInputSoThatARebuildKeepsIt(t *testing.T) {
	d := deploy(t)
	service, archive := d.start(), d.topic("archive")
	d.send(violation("s", "known"))
	_, err := d.admin.CreateTopic(t.Context(), 1, 1, nil, archive)
	must.Succeed(t, err)
	const at = "2026-03-02T10:00:00Z"
	envelope := func(kind, data string) string {
		return fmt.Sprintf(`{"specversion":"1.0","id":"1","source":"/old","type":%q,"time":"2026-03-02T09:00:00Z","data":%s}`, kind, data)
	}
	for _, value := range []string{
		envelope("violation-detected", violation("s", "known")), violation("s", "a"), violation("s", "b"),
		review("approved", at), review("false_positive", at), "junk",
	} {
		d.produce(archive, "", value)
	}
	var done ops.ReplayResult
	if d.runJSON(&done, 1, "replay", "--to-earliest", "--from-topic", archive, "--execute"); done.Known < 1 || done.Changed < 3 || done.Rejected != 1 {
		t.Fatalf("%+v", done)
	}
	const want = `{"compliance_score":98,"false_positives":1}`
	d.expectScore(service, "scans/s", want)
	d.awaitQuiet()
	if d.runJSON(&done, 1, "replay", "--to-earliest", "--from-topic", archive, "--execute"); done.Changed != 0 {
		t.Fatalf("the second time: %+v", done)
	}
	d.loseRedis()
	d.expectScore(service, "scans/s", want)
	d.run(0, "verify")
}

func TestRepublishRefillsANewScoreTopic(t *testing.T) {
	d := deploy(t)
	d.start()
	d.generate(300)
	d.awaitQuiet()
	fresh := d.topic("fresh-scores")
	d.expectText(d.run(0, "replay", "--republish", "--score-topic", fresh), "--execute")
	d.run(0, "replay", "--republish", "--score-topic", fresh, "--execute")
	if old := d.published(d.topic(workload.Scores)); len(old) == 0 || !reflect.DeepEqual(old, d.published(fresh)) {
		t.Fatal("the new topic does not hold the same scores")
	}
}

func TestKafkasOwnResetReplaysBackwardsAndIsIgnoredForwards(t *testing.T) {
	d := deploy(t)
	service := d.start("--rules", d.rules(workload.FirstRules))
	d.generate(500)
	d.awaitQuiet()
	resetTo := func(offsets kadm.ListedOffsets, err error) {
		must.Succeed(t, err)
		d.eventually(func() error { return d.admin.CommitAllOffsets(t.Context(), d.load.Group(), offsets.Offsets()) })
	}
	d.stop(service)
	resetTo(d.admin.ListStartOffsets(t.Context(), d.load.Inputs()...))
	service = d.start()
	d.check(workload.FirstRules, service)
	_, metrics, err := service.Get("/metrics")
	if must.Succeed(t, err); bytes.Contains(metrics, []byte(`{outcome="known",type="violation-detected"} 0`)) || !bytes.Contains(metrics, []byte(`{outcome="changed",type="violation-detected"} 0`)) {
		t.Errorf("the events were not all read again as known:\n%s", metrics)
	}

	d.stop(service)
	d.generate(500)
	resetTo(d.admin.ListEndOffsets(t.Context(), d.load.Inputs()...))
	service = d.start()
	d.check(workload.FirstRules, service)
	d.expectText(service.Logs(), "ignoring a reset")
}

// This follows "Backfill into fresh state" in docs/operations.md.
func TestBackfillIntoFreshStateAndCutOver(t *testing.T) {
	d := deploy(t)
	old := d.start("--rules", d.rules(workload.FirstRules))
	d.generate(1000)
	d.binary = d.binary.With("SCORESTREAM_NAMESPACE="+d.namespace+"v2",
		"SCORESTREAM_VIOLATION_TOPIC="+d.topic(workload.Violations), "SCORESTREAM_REVIEW_TOPIC="+d.topic(workload.Reviews),
		"SCORESTREAM_SCAN_TOPIC="+d.topic(workload.ScanUpdates), "SCORESTREAM_CHANGE_TOPIC="+d.topic(workload.Changes))
	rules := d.rules(workload.SecondRules)
	var fresh *rig.Service
	d.underLoad(func() {
		fresh = d.start("--rules", rules)
		d.run(0, "verify", "--rules", rules)
	})
	d.check(workload.FirstRules, old)

	d.stop(old)
	d.stop(fresh)
	d.binary = d.binary.With("SCORESTREAM_SCORE_TOPIC="+d.topic(workload.Scores), "SCORESTREAM_TARGET_SCORE_TOPIC="+d.topic(workload.TargetScores))
	fresh = d.start("--rules", rules)
	d.run(0, "replay", "--republish", "--execute")
	d.generate(200)
	d.run(0, "verify", "--rules", rules)
	d.eventually(func() error {
		published := d.published(d.topic(workload.Scores))
		for key, want := range d.load.Recount(workload.SecondRules) {
			if err := workload.Compare(want, published[key]); err != nil {
				return fmt.Errorf("%s: %w", key, err)
			}
		}
		return nil
	})
	d.stop(fresh)
}
