//go:build real

package interop_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestAnAbortedTransactionChangesNoScore(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	// The detector aborts at the broken last line, with the others already in the log.
	const doomed = `{"type":"violation-detected","scan_id":"nightly","violation_id":"doomed","severity":"critical"}
{"type":"violation-detected","scan_id":"ghost","violation_id":"doomed","severity":"critical"}
{"type":`
	result, err := rig.Run(d.command(java.detector, doomed, "binary", d.namespace), patience)
	must.Succeed(t, err)
	if result.Status == 0 {
		t.Fatalf("the detector took a broken line: %s", result)
	}
	uncommitted, err := rig.Output(exec.Command("kcat", "-C", "-e", "-b", d.brokers[0],
		"-t", d.topic(workload.Violations), "-X", "isolation.level=read_uncommitted"), patience)
	must.Succeed(t, err)
	if n := strings.Count(uncommitted, "doomed"); n != 2 {
		t.Fatalf("%d aborted records are in the log, want 2: %s", n, result)
	}

	d.send(t, java, vectors, "structured", d.namespace)
	d.watch(t, python, showsVectorScores)
	d.awaitLag(t, d.topic(workload.Violations), d.topic(workload.Reviews), d.topic(workload.ScanUpdates), d.topic(workload.Changes))
	for _, r := range d.read(t, workload.Scores) {
		if string(r.Key) == "scan/ghost" {
			t.Errorf("an aborted record has a score: %s", r.Value)
		}
	}
}

// The detector keys by scan id. So for a scan named "scan/x", Java's own partitioner
// shows where the score of scan "x" belongs, on a topic with as many partitions.
func TestScoresArePartitionedAsJavaWould(t *testing.T) {
	t.Parallel()
	d := deploy(t, "--partitions", "7")
	var input strings.Builder
	var keys []string
	for n := range 40 {
		id := fmt.Sprint(n, strings.Repeat("é", n%3), strings.Repeat("x", n%4))
		keys = append(keys, "scan/"+id)
		for _, scan := range []string{id, "scan/" + id} {
			fmt.Fprintf(&input, `{"type":"scan-updated","scan_id":%q,"total_rows_scanned":1}`+"\n", scan)
		}
	}
	d.send(t, java, input.String())
	d.awaitLag(t, d.topic(workload.ScanUpdates))

	partitions := func(topic string) map[string]int32 {
		byKey := map[string]int32{}
		for _, r := range d.read(t, topic) {
			byKey[string(r.Key)] = r.Partition
		}
		return byKey
	}
	javas, ours := partitions(workload.ScanUpdates), partitions(workload.Scores)
	for _, key := range keys {
		if got, ok := ours[key]; !ok || got != javas[key] {
			t.Errorf("%s: published %t, on partition %d; Java chose %d", key, ok, got, javas[key])
		}
	}
}
