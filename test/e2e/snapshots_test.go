package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

const often, never = "--snapshot-every=500ms", "--snapshot-every=0"

func (d *deployment) awaitStatus(wanted func(*ops.StatusResult) bool) {
	d.t.Helper()
	d.eventually(func() error {
		var status ops.StatusResult
		if d.runJSON(&status, 0, "status"); !wanted(&status) {
			time.Sleep(200 * time.Millisecond)
			return fmt.Errorf("the status is %+v, with snapshots %+v", status, *status.Snapshots)
		}
		return nil
	})
}

func (d *deployment) awaitSnapshot() {
	d.t.Helper()
	d.awaitStatus(func(s *ops.StatusResult) bool { return s.Snapshots.Current })
}

// expireInput deletes every record of the input, as retention would.
func (d *deployment) expireInput() {
	d.t.Helper()
	ends, err := d.admin.ListEndOffsets(d.t.Context(), d.load.Inputs()...)
	must.Succeed(d.t, err)
	deleted, err := d.admin.DeleteRecords(d.t.Context(), ends.Offsets())
	must.Succeed(d.t, err)
	must.Succeed(d.t, deleted.Error())
}

func (d *deployment) configure(topic, name, value string) {
	d.t.Helper()
	responses, err := d.admin.AlterTopicConfigs(d.t.Context(), []kadm.AlterConfig{{Name: name, Value: &value}}, d.topic(topic))
	must.Succeed(d.t, err)
	must.Succeed(d.t, responses[0].Err)
}

func (d *deployment) createTopics(names ...string) {
	d.t.Helper()
	for _, name := range names {
		_, err := d.admin.CreateTopic(d.t.Context(), 1, 1, nil, d.topic(name))
		must.Succeed(d.t, err)
	}
}

// awaitText waits until some text has all the parts.
func (d *deployment) awaitText(text func() string, parts ...string) {
	d.t.Helper()
	d.eventually(func() error {
		now := text()
		if i := slices.IndexFunc(parts, func(part string) bool { return !strings.Contains(now, part) }); i >= 0 {
			return fmt.Errorf("%q is missing from:\n%.4000s", parts[i], now)
		}
		return nil
	})
}

// answer returns a reader of a path's status and body, short of revisions.
func answer(service *rig.Service, path string) func() string {
	revision := regexp.MustCompile(`"revision":\d+`)
	return func() string {
		status, body, err := service.Get(path)
		return fmt.Sprint(status, " ", revision.ReplaceAllString(string(body), ""), err)
	}
}

// violations returns n critical ones, numbered from first, of a scan with some rows.
func violations(scan string, first, n, rows int) (lines []string) {
	for i := range n {
		lines = append(lines, strings.Replace(violation(scan, fmt.Sprint("v", first+i)), ":100}", fmt.Sprintf(":%d}", rows), 1))
	}
	return lines
}

func dismissal(scan, id string) string {
	return fmt.Sprintf(`{"type":"review-status-changed","time":"2026-03-03T00:00:00Z","scan_id":%q,"violation_id":%q,"status":"false_positive"}`, scan, id)
}

func TestTotalLossHealsAfterAllInputHasExpired(t *testing.T) {
	d := deploy(t)
	service := d.start(often, "--retention=1s", "--rules", d.file("rules.yaml", "compliance: {bands: {warning: 60, good: 99}}"))
	d.send(violation("s", "a"), violation("s", "b"))
	d.awaitSealed()
	d.stop(service)
	service = d.start(often)
	d.send(slices.Concat(violations("large", 0, 400, 1000), []string{
		violation("small", "a"), violation("deleted", "a"), dismissal("small", "early"),
		`{"type":"change-request-updated","change_id":"c","fields":{"impact":"high"}}`,
		`{"type":"violation-detected","target_id":"repo","scan_id":"run","violation_id":"a","severity":"high","total_rows_scanned":10}`,
	})...)
	d.awaitSnapshot()
	time.Sleep(time.Second) // The history keeps one point a second.
	d.send(dismissal("large", "v1"), violation("small", "b"))
	d.run(0, "delete", "scan/deleted", "--execute")
	d.awaitSnapshot()
	d.expireInput()

	before := map[string]string{}
	for _, path := range []string{
		"scans", "changes/c", "changes/c/history", "scans/s", "scans/s/history", "scans/deleted/score", "scans/small", "scans/small/violations",
		"scans/small/history", "scans/large", "scans/large/violations?limit=500", "scans/large/rules", "scans/large/history",
	} {
		before[path] = answer(service, "/v1/"+path)()
	}
	service.Kill()
	d.loseRedis()
	service = d.start(often)
	d.expectText(service.Logs(), `"from_snapshots": 16`)
	for path, want := range before {
		d.awaitText(answer(service, "/v1/"+path), want)
	}

	d.send(violations("large", 0, 3, 1000)...)
	d.expectScore(service, "scans/large", `{"compliance_score":60.1,"false_positives":1}`)
	d.send(dismissal("large", "v2"), violation("small", "early"), violation("s", "late"), violation("deleted", "late"))
	d.expectScore(service, "scans/large", `{"compliance_score":60.2,"false_positives":2}`)
	d.expectScore(service, "scans/small", `{"compliance_score":98,"false_positives":1,"score_status":"warning"}`)
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 2", "was sealed", "was deleted")
	d.expectText(d.run(0, "verify"), "from a snapshot", "no difference")

	// A loss under a running service heals too.
	d.loseRedis()
	d.send(dismissal("large", "v3"))
	d.expectScore(service, "scans/large", `{"compliance_score":60.3,"false_positives":3}`)
	d.run(0, "verify")
}

func TestVerifySaysWhatItProvedAndFromWhat(t *testing.T) {
	d := deploy(t)
	verify := func(status int, scores, fromSnapshot, unproved int64) {
		t.Helper()
		var r ops.VerifyResult
		if d.runJSON(&r, status, "verify"); r.Scores != scores || r.FromSnapshot != fromSnapshot || r.Unproved != unproved || len(r.Differences) > 0 {
			t.Fatalf("%+v", r)
		}
	}
	service := d.start(never)
	d.send(violation("old", "a"), violation("old", "b"))
	verify(0, 1, 0, 0)
	d.expireInput()
	d.send(violation("new", "a"))
	verify(1, 1, 0, 1)
	if output := d.run(1, "verify"); strings.Contains(output, "--repair") || !strings.Contains(output, "could not be checked") {
		t.Fatal(output)
	}
	d.stop(service)
	service = d.start("--snapshot-every=1h")
	d.awaitSnapshot()
	verify(0, 2, 1, 0)

	d.alter("old", "\x08critical\x02", "\x08critical\x09")
	d.expectText(d.run(1, "verify"), "scan/old: ", "Add --repair")
	d.expectText(d.run(0, "verify", "--repair"), "1 differed, 1 repaired")
	d.expectScore(service, "scans/old", `{"compliance_score":98}`)
}

func TestAcceptedGapNeverPassesForAWholeScore(t *testing.T) {
	d := deploy(t)
	service := d.start(never)
	d.send(append(violations("red", 0, 40, 48), violation("vanished", "a"))...)
	d.expireInput()
	d.send(violations("red", 40, 3, 48)...)
	d.expectScore(service, "scans/red", `{"compliance_score":10.42,"color":"red"}`)
	d.expectText(d.run(0, "status"), "Snapshot      none", "have expired that no snapshot holds")
	d.stop(service)
	d.loseRedis()
	d.expectText(d.run(1, "run", "--listen=127.0.0.1:0"), "have expired", "--accept-gap")

	service = d.start(often, "--accept-gap")
	d.expectScore(service, "scans/red", `{"compliance_score":93.75,"incomplete":true}`)
	d.send(violation("vanished", "b"))
	d.expectScore(service, "scans/vanished", `{"incomplete":true}`)
	for _, r := range d.records(d.topic(workload.Scores)) {
		if value := string(r.Value); strings.Contains(value, "93.75") && !strings.Contains(value, `"incomplete":true`) {
			t.Errorf("published %s", value)
		}
	}

	// The mark outlasts the next loss, which needs no flag.
	d.awaitSnapshot()
	d.stop(service)
	d.loseRedis()
	d.expectScore(d.start(), "scans/red", `{"compliance_score":93.75,"incomplete":true}`)
}

func TestDevStartsFromItsSnapshot(t *testing.T) {
	f := newDevFolder(t)
	dev := f.open(often)
	f.run(0, "send", f.file("events.jsonl", violations("s", 0, 10, 100)...))
	f.expectScore(dev, "scans/s", `{"compliance_score":90}`)
	f.awaitSnapshot()
	f.stop(dev)
	dev = f.open()
	f.expectScore(dev, "scans/s", `{"compliance_score":90}`)
	f.expectText(dev.Logs(), `"from_snapshots": 16`)
	f.expectText(answer(dev, "/metrics")(), `outcome="changed",type="violation-detected"} 0`, `outcome="known",type="violation-detected"} 0`)
}

func TestServiceRunsWithoutTheTopicsThatAnUpgradeAdds(t *testing.T) {
	d := deploy(t)
	d.createTopics(workload.Violations, workload.Reviews, "scan-updated", "change-request-updated", workload.Scores, workload.DeadLetters, "score-control")
	service := d.start(often, "--no-create-topics")
	d.run(0, "send", "--no-create-topics", d.file("events.jsonl", violation("s", "a"),
		`{"type":"violation-detected","target_id":"repo","scan_id":"run","violation_id":"a","severity":"high","total_rows_scanned":10}`))
	d.expectScore(service, "scans/run", `{"compliance_score":92.5}`)
	d.awaitText(service.Logs, "running without new snapshots", "events name targets", "this score topic is not only compacted")
	d.run(0, "send", "--no-create-topics", d.file("events.jsonl", violation("s", "b")))
	d.awaitText(func() string { return string(d.published(d.topic(workload.Scores))["scan/s"]) }, `"compliance_score":98`)
	d.awaitStatus(func(s *ops.StatusResult) bool { return len(s.MissingTopics) == 2 && len(s.Warnings) == 2 && s.Lag > 0 })
	must.Succeed(t, service.AwaitReady())

	d.createTopics("score-state", "target-score-updated")
	d.awaitQuiet()
	d.awaitSnapshot()
	if d.published(d.topic("target-score-updated"))["target/repo"] == nil {
		t.Error("the target's score is lost")
	}
	d.expectText(service.Logs(), "the state topic is not only compacted")
}

func TestWarningsBeforeRetentionOvertakesTheSnapshots(t *testing.T) {
	d := deploy(t)
	service := d.start(often)
	d.configure(workload.Violations, "retention.ms", "3600000")
	d.configure(workload.Reviews, "retention.bytes", "20000")
	d.configure(workload.DeadLetters, "cleanup.policy", "compact")
	sendOld := func() {
		record := &kgo.Record{Topic: d.topic(workload.Violations), Value: []byte(violation("s", "a")), Timestamp: time.Now().Add(-36 * time.Minute)}
		must.Succeed(t, d.kafka.ProduceSync(t.Context(), record).FirstErr())
	}
	sendOld()
	d.awaitSnapshot()
	d.awaitText(answer(service, "/metrics"), "scorestream_snapshot_age_seconds 0\n", "scorestream_snapshot_retention_ratio 0\n")
	d.stop(service)
	if output := d.run(0, "status"); !strings.Contains(output, "old, and lacks nothing") || strings.Contains(output, "warning:") {
		t.Fatalf("an idle deployment gives:\n%s", output)
	}

	sendOld()
	d.awaitStatus(func(s *ops.StatusResult) bool {
		return !s.Snapshots.Current && s.Snapshots.Taken != nil && s.Snapshots.RetentionUsed > 0.59 && strings.Contains(s.Snapshots.Warning, "retention.ms")
	})
	service = d.start(often)
	d.expectText(service.Logs(), "limited by retention.bytes", "the dead-letter topic is compacted")
	d.awaitSnapshot()
	d.stop(service)
	d.start(never)
	d.send(slices.Repeat([]string{dismissal("s", "a")}, 50)...)
	d.expectText(d.run(0, "status"), "of its retention.bytes")
}

// liveSnapshotBytes is what compaction would leave of the state topic's values.
func (d *deployment) liveSnapshotBytes() (n int) {
	last := map[string]int{}
	for _, r := range d.records(d.topic("score-state")) {
		last[fmt.Sprint(r.Partition, string(r.Key))] = len(r.Value)
	}
	for _, size := range last {
		n += size
	}
	return n
}

// stateBytes counts the entities and their pages, without what Redis spends on keeping them.
func (d *deployment) stateBytes() (n int) {
	ctx := d.t.Context()
	for _, key := range d.redis.Keys(ctx, "*:entities").Val() {
		n += len(strings.Join(d.redis.HVals(ctx, key).Val(), ""))
	}
	for _, key := range d.redis.Keys(ctx, "*}:p:*").Val() {
		n += len(strings.Join(d.redis.LRange(ctx, key, 0, -1).Val(), ""))
	}
	return n
}

func TestStateTopicStaysWithinThreeTimesTheState(t *testing.T) {
	d := deploy(t)
	d.start(often)
	expectBound := func() {
		t.Helper()
		d.awaitSnapshot()
		d.eventually(func() error {
			if topic, state := d.liveSnapshotBytes(), d.stateBytes(); topic > 3*state {
				return fmt.Errorf("the topic holds %d bytes, and the state %d", topic, state)
			}
			return nil
		})
	}
	d.send(violations("huge", 0, 12_000, 100_000)...)
	for round := range 5 {
		d.send(strings.ReplaceAll(strings.Join(violations("busy", 0, 1500, 10_000), "\n"), "T09:", fmt.Sprintf("T1%d:", round)))
		expectBound()
	}
	d.run(0, "delete", "scan/huge", "--execute")
	expectBound()
}
