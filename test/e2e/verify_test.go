package e2e

import (
	"hash/crc32"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestVerifyRaisesNoFalseAlarmUnderLoad(t *testing.T) {
	d := deploy(t)
	rules := d.rules(workload.FirstRules)
	d.start("--rules", rules)
	d.start()
	d.generate(1000)
	d.underLoad(func() {
		for range 4 {
			var found ops.VerifyResult
			if d.runJSON(&found, 0, "verify", "--rules", rules); found.Scores != 30 || found.Events < 900 {
				t.Fatalf("%+v", found)
			}
		}
	})
	other := d.rules(workload.SecondRules)
	d.expectText(d.run(1, "verify", "--rules", other, "--repair"), "rules_version is", "not those in force", "not repairing")
	output := d.run(1, "verify", "--rules", other)
	if d.expectText(output, "scorestream rescore --rules "+other); strings.Contains(output, "--repair") {
		t.Errorf("no repair can help here:\n%s", output)
	}
}

func TestVerifyCountsTheRecordsThatAreInNoScore(t *testing.T) {
	d := deploy(t)
	d.start()
	d.send(violation("s", "a"))
	d.produce(d.topic(workload.Violations), "s", `{"scan_id": "s", "violation_id": "b"}`)
	d.expectText(d.run(0, "verify"), "The scores leave out 1 invalid record of the input", "from 1 events")
}

// alter replaces bytes in a scan's record.
func (d *deployment) alter(scan, from, to string) {
	d.t.Helper()
	d.alterEntity("scan/"+scan, from, to)
}

func (d *deployment) alterEntity(name, from, to string) {
	d.t.Helper()
	for _, key := range d.redis.Keys(d.t.Context(), "*:entities").Val() {
		if record := d.redis.HGet(d.t.Context(), key, name).Val(); strings.Contains(record, from) {
			// With a new token and a checksum that fits, it passes for a sound write.
			altered := []byte(strings.Replace(record[:len(record)-crc32.Size], from, to, 1))
			altered[15]++
			sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
			_, _ = sum.Write(altered)
			must.Succeed(d.t, d.redis.HSet(d.t.Context(), key, name, sum.Sum(altered)).Err())
			return
		}
	}
	d.t.Fatalf("no record of %s holds %q", name, from)
}

func TestVerifyCatchesAndRepairsACountAlteredByHand(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.send(violation("s", "a"), violation("s", "b"), violation("untouched", "a"))
	d.alter("s", "\x08critical\x02", "\x08critical\x09")
	output := d.run(1, "verify")
	if d.expectText(output, `scan/s: the count of severity "critical" is 9 in Redis, and 2 by the topics`); strings.Contains(output, "untouched") {
		t.Error(output)
	}
	d.send(violation("s", "c"))
	d.expectScore(service, "scans/s", `{"compliance_score":90}`)
	d.underLoad(func() {
		d.expectText(d.run(0, "verify", "--repair"), "compliance_score is 90 in Redis, and should be 97", "scan/s: repaired")
	})
	d.send(review("false_positive", "2026-03-03T00:00:00Z"))
	must.Succeed(t, workload.Compare([]byte(`{"compliance_score":98}`), d.published(d.topic(workload.Scores))["scan/s"]))
	d.run(0, "verify")
}

func TestVerifyWithNoServiceCatchesAndRepairsTheTopic(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.send(violation("stale", "a"), violation("gone", "a"))
	var past string
	for _, r := range d.records(d.topic(workload.Scores)) {
		if string(r.Key) == "scan/stale" {
			past = string(r.Value)
		}
	}
	d.send(violation("stale", "b"))
	d.stop(service)
	d.produce(d.topic(workload.Scores), "scan/stale", past)
	d.produce(d.topic(workload.Scores), "scan/gone", "junk")
	d.produce(d.topic(workload.Scores), "scan/invented", "junk")
	d.run(0, "send", d.file("events.jsonl", violation("unread", "a")))
	d.expectText(d.run(1, "verify"), "scan/stale: compliance_score is 99 in the score topic, and should be 98",
		"scan/gone: ", "scan/invented: ", "scan/unread: the topics hold its events, but Redis has no score", "no service is catching up")
	d.expectText(d.run(0, "verify", "--repair"), "4 differed, 4 repaired")
	if scores := d.published(d.topic(workload.Scores)); scores["scan/invented"] != nil || scores["scan/unread"] == nil {
		t.Errorf("%s", scores)
	}
}
