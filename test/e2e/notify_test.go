package e2e

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// inbox is a webhook receiver. While it stalls, it takes messages and does not answer them.
type inbox struct {
	stalls      atomic.Bool
	mu          sync.Mutex
	ids, bodies []string
}

// openInbox returns it with a configuration that tells it of scans below 80, and the variables that this needs.
func openInbox(t *testing.T) (in *inbox, config string, env []string) {
	in = &inbox{}
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		stalls := in.stalls.Load()
		in.mu.Lock()
		in.ids, in.bodies = append(in.ids, r.Header.Get("webhook-id")), append(in.bodies, string(body))
		in.mu.Unlock()
		if stalls {
			<-r.Context().Done()
		}
	}))
	t.Cleanup(server.Close)
	config = must.Write(t, t.TempDir(), "notify.yaml",
		"receivers: {hook: {webhook: {url_env: HOOK_URL, secret_env: HOOK_SECRET}}}\nalerts: [{name: Low, kind: scan, below: 80, to: [hook]}]\n")
	return in, config, []string{"HOOK_URL=" + server.URL + "/hidden", "HOOK_SECRET=whsec_aGlkZGVu"}
}

// await returns the ids of all messages, once the last has a part and there are at least so many.
func (in *inbox) await(t *testing.T, count int, part string) (ids []string) {
	t.Helper()
	must.Succeed(t, rig.Eventually(patience, func() error {
		in.mu.Lock()
		defer in.mu.Unlock()
		if ids = slices.Clone(in.ids); len(ids) < count || !strings.Contains(in.bodies[len(ids)-1], part) {
			return fmt.Errorf("waiting for %s, got %q", part, in.bodies)
		}
		return nil
	}))
	return ids
}

// failedScan has one row, which is wrong.
func failedScan(id string) string {
	return strings.Replace(violation(id, "a"), ":100", ":1", 1) + "\n" +
		fmt.Sprintf(`{"type":"scan-updated","scan_id":%q,"status":"completed","total_rows_scanned":1}`, id)
}

func TestNotifierKilledWhileSendingAndRedisLost(t *testing.T) {
	d := deploy(t)
	in, config, env := openInbox(t)
	d.binary = d.binary.With(env...)
	d.expectText(d.run(0, "notify", "--config", config, "--check"), "is valid")
	d.expectText(d.run(2, "notify", "--config", d.file("bad.yaml", "", "alert: []"), "--check"), "bad.yaml:2:", `did you mean "alerts"?`)
	d.expectText(d.run(2, "notify", "--config", config, "--test", "hok"), `did you mean "hook"?`)
	d.run(0, "notify", "--config", config, "--test", "hook")
	in.await(t, 1, `"type":"alert.test"`)

	start := func() *rig.Service {
		notifier, err := d.binary.Start("notify", "--config", config, "--log-level", "debug")
		must.Succeed(t, err)
		t.Cleanup(notifier.Kill)
		rig.LogOnFailure(t, "notifier", notifier.Logs)
		return notifier
	}
	d.start()
	notifier := start()
	in.stalls.Store(true)
	d.send(failedScan("s"))
	first := in.await(t, 2, `"type":"alert.firing"`)[1]
	notifier.Kill()
	notifier = start()
	in.await(t, 3, `"type":"alert.firing"`)
	notifier.Kill()
	d.loseRedis()
	in.stalls.Store(false)
	notifier = start()
	sent := in.await(t, 4, `"type":"alert.firing"`)
	if repeats := slices.Compact(slices.Clone(sent[1:])); !slices.Equal(repeats, []string{first}) {
		t.Errorf("one alert was sent with the ids %q", repeats)
	}

	d.send(review("false_positive", "2026-03-02T10:00:00Z"))
	if ids := in.await(t, 5, `"type":"alert.resolved"`); len(ids) != len(sent)+1 {
		t.Errorf("got %q", ids)
	}
	_, metrics, err := notifier.Get("/metrics")
	must.Succeed(t, err)
	d.expectText(string(metrics), "scorestream_notify_active 1", `scorestream_notify_firing{alert="Low"} 0`)
	if d.stop(notifier); strings.Contains(notifier.Logs(), "hidden") || strings.Contains(notifier.Logs(), "aGlkZGVu") {
		t.Error("the log shows a secret")
	}
}

func TestDevNotifiesAndRemembersAcrossStarts(t *testing.T) {
	t.Parallel()
	in, config, env := openInbox(t)
	dir := t.TempDir()
	kafka, kafkaErr := rig.FreeAddr()
	redis, redisErr := rig.FreeAddr()
	must.Succeed(t, errors.Join(kafkaErr, redisErr))
	for i, scan := range []string{"first", "second"} {
		dev, err := binary.With(env...).Start("dev", "--notify", config, "--data-dir", dir, "--kafka-listen", kafka, "--redis-listen", redis)
		must.Succeed(t, err)
		t.Cleanup(dev.Kill)
		rig.LogOnFailure(t, "dev", dev.Logs)
		_, err = rig.Output(binary.Command("send", "--brokers", kafka, must.Write(t, t.TempDir(), "events.jsonl", failedScan(scan))), patience)
		must.Succeed(t, err)
		if ids := in.await(t, i+1, `"key":"scan/`+scan); len(ids) != i+1 {
			t.Errorf("got %q", ids)
		}
		if result, err := dev.Stop(); err != nil || result.Status != 0 {
			t.Fatalf("SIGTERM gave %v, %s", err, result)
		}
	}
}
