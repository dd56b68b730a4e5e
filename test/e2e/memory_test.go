//go:build real || docker

package e2e

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func (d *deployment) memoryInfo(field string) int64 {
	d.t.Helper()
	info, err := d.redis.InfoMap(d.t.Context(), "memory").Result()
	must.Succeed(d.t, err)
	n, err := strconv.ParseInt(info["Memory"][field], 10, 64)
	must.Succeed(d.t, err)
	return n
}

func (d *deployment) sendScans(prefix string, scans, violationsEach int) {
	d.t.Helper()
	records := make([]*kgo.Record, 0, scans*violationsEach)
	for s := range scans {
		for v := range violationsEach {
			scan := fmt.Sprint(prefix, s)
			value := fmt.Sprintf(`{"scan_id":%q,"violation_id":"%036d","severity":"high","rule_id":"rule-%d","total_rows_scanned":100}`, scan, v, v%5)
			records = append(records, &kgo.Record{Topic: d.topic(workload.Violations), Key: []byte(scan), Value: []byte(value)})
		}
	}
	must.Succeed(d.t, d.kafka.ProduceSync(d.t.Context(), records...).FirstErr())
	d.awaitQuiet()
}

// Sealed scores are kept for good, so what levels off is all but those.
func TestMemoryLevelsOffAsScansComeAndGo(t *testing.T) {
	const waves, scans, violationsEach, keptPerScan = 5, 20_000, 15, 800
	d := deploy(t)
	service := d.start("--retention=5s")
	empty := d.memoryInfo("used_memory")
	for wave := range int64(waves) {
		d.sendScans(fmt.Sprint("w", wave, "-"), scans, violationsEach)
		d.awaitText(func() string {
			_, metrics, _ := service.Get("/metrics")
			return string(metrics)
		}, fmt.Sprintln("scorestream_scans_sealed_total", (wave+1)*scans))
		d.eventually(func() error {
			used, keys := d.memoryInfo("used_memory")-empty, d.redis.DBSize(t.Context()).Val()
			if allowed := (wave+1)*scans*keptPerScan + 4<<20; used > allowed || keys > 4*16 {
				return fmt.Errorf("after wave %d Redis holds %d bytes in %d keys, and %d bytes are allowed", wave, used, keys, allowed)
			}
			t.Logf("after %d scans: %d bytes a scan", (wave+1)*scans, used/(wave+1)/scans)
			return nil
		})
	}
	d.expectScore(service, "scans/w0-0", `{"compliance_score":88.75}`)
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 0")
}

func TestLargeScanIsFreedInTheBackground(t *testing.T) {
	d := deploy(t)
	d.start()
	d.sendScans("large", 1, 50_000)
	pages := func() int { return len(d.redis.Keys(t.Context(), "*}:p:*").Val()) }
	if n := pages(); n <= 16 {
		t.Fatalf("the scan has %d pages, which its deletion would free at once", n)
	}
	d.run(0, "delete", "scan/large0", "--execute")
	d.eventually(func() error {
		if n := pages(); n > 0 {
			return fmt.Errorf("%d pages are left", n)
		}
		return nil
	})
}
