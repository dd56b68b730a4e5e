package consumer

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/scorestream/scorestream/internal/metrics"
)

func TestWatchdogTellsAStuckStepFromAProcessThatDidNotRun(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	w, now := &watchdog{log: zap.New(core), metrics: metrics.New(nil)}, time.Unix(1e9, 0)
	pass := func(ticks int, each time.Duration, explained bool, want ...string) {
		t.Helper()
		for range ticks {
			now = now.Add(each)
			w.tick(now, explained)
		}
		lines := logs.TakeAll()
		if len(lines) != len(want) {
			t.Fatalf("logged %v, want %q", lines, want)
		}
		for i, line := range lines {
			if text := fmt.Sprint(line.Message, line.ContextMap()); !strings.Contains(text, want[i]) {
				t.Fatalf("logged %s, want %q", text, want[i])
			}
		}
	}
	end := w.watch("publish")
	pass(1, time.Second, false)
	pass(1, 35*time.Second, false, "clock was set forwardsmap[seconds:35]")
	pass(5, time.Second, false)
	pass(35, time.Second, false, "seconds:8 step:publish", "seconds:38 step:publish")
	pass(60, time.Second, true, "seconds:68 step:publish")
	end()
	pass(60, time.Second, false, "endedmap[seconds:102 step:publish")
}
