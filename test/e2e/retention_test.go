package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func (d *deployment) awaitSealed() {
	d.t.Helper()
	d.eventually(func() error {
		if result, err := d.binary.Run("get", "scan/s"); err != nil || !strings.Contains(result.Stdout, "sealed") {
			return fmt.Errorf("the scan is not sealed: %s, %w", result, err)
		}
		return nil
	})
}

func TestSealedScanThroughReplayVerifyAndRebuild(t *testing.T) {
	d := deploy(t)
	service := d.start("--retention=2s", "--snapshot-every=0")
	d.send(violation("s", "a"), violation("s", "b"))
	d.awaitSealed()
	d.send(violation("s", "late"))
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 1", "sealed")
	var replay ops.ReplayResult
	if d.runJSON(&replay, 1, "replay", "--to-earliest", "--execute"); replay.Known != 2 || replay.Rejected != 1 || replay.Changed != 0 {
		t.Fatalf("%+v", replay)
	}
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)
	d.expectText(d.run(0, "get", "scan/s"), "sealed")
	d.run(0, "verify")

	d.alter("s", "\x08critical\x02", "\x08critical\x01")
	d.expectText(d.run(0, "verify", "--repair"), "1 differed, 1 repaired")
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)

	// With no snapshot since the seal, a rebuild does not know of it, and counts all that the topics hold.
	d.loseRedis()
	d.expectScore(service, "scans/s", `{"compliance_score":97}`)
	d.awaitSealed()
	d.run(0, "verify")
}

func TestDeletionThroughReplayVerifyAndRebuild(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.send(violation("s", "a"), violation("kept", "a"), `{"type":"change-request-updated","change_id":"c","fields":{}}`)
	d.expectText(d.run(1, "delete", "scan/typo", "--execute"), "no such score")
	d.expectText(d.run(0, "delete", "scan/s"), "--execute")
	d.expectScore(service, "scans/s", `{"compliance_score":99}`)
	d.run(0, "delete", "scan/s", "--execute")
	d.run(0, "delete", "change", "c", "--execute")
	d.expectText(d.run(0, "delete", "scan/s", "--execute"), "already deleted")
	expectGone := func() {
		t.Helper()
		d.expectScore(service, "scans/kept", `{"compliance_score":99}`)
		d.run(0, "verify")
		status, _, err := service.Get("/v1/scans/s/score")
		if scores := d.published(d.topic(workload.Scores)); err != nil || status != 404 || len(scores) != 3 || scores["scan/s"] != nil || scores["change/c"] != nil {
			t.Fatalf("HTTP gives %d, %v, and the topic %s", status, err, scores)
		}
	}
	expectGone()
	d.send(violation("s", "late"))
	d.run(1, "replay", "--to-earliest", "--execute")
	expectGone()
	d.loseRedis()
	expectGone()
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 1", "was deleted")
}
