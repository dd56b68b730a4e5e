package consumer

import (
	"runtime"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/metrics"
)

// pauseAfter, in seconds, is how long a step or the whole process may stand still before the log says so.
const pauseAfter = 8

// watchdog explains pauses: it tells a step that is stuck from a process that was not run.
type watchdog struct {
	log     *zap.Logger
	metrics *metrics.Metrics

	mu    sync.Mutex
	steps []*watchedStep
	// ticked is the time of the last tick, and logged that of the last line about a step.
	ticked, logged time.Time
	// named says that such a line was written during the present failure.
	named bool
}

// watchedStep counts ticks and not the time, so a pause of the whole process is not blamed on it.
type watchedStep struct {
	name   string
	ticks  int
	logged bool
}

// watch notes that a step has begun, and returns what ends it.
func (w *watchdog) watch(name string) (end func()) {
	step := &watchedStep{name: name}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.steps = append(w.steps, step)
	return sync.OnceFunc(func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.steps = slices.DeleteFunc(w.steps, func(s *watchedStep) bool { return s == step }); step.logged {
			w.log.Info("the slow step has ended", zap.String("step", name), zap.Int("seconds", step.ticks))
		}
	})
}

// tick is called once a second. explained says that the log already tells of a failure, for which
// the steps are named only once: a broker that stands still fails the probe before any step counts as slow.
func (w *watchdog) tick(now time.Time, explained bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	// The monotonic clock stands still while a machine sleeps.
	if gap := max(now.Sub(w.ticked), now.Round(0).Sub(w.ticked.Round(0))); !w.ticked.IsZero() && gap >= pauseAfter*time.Second {
		w.metrics.Pauses.WithLabelValues("process").Inc()
		w.log.Warn("the whole process did not run for a while: it was suspended, starved of CPU or memory, or blocked on its log; or the clock was set forwards",
			zap.Int("seconds", int(gap.Seconds())))
	}
	w.ticked = now
	due := now.Sub(w.logged) >= repeatAfter
	for _, step := range w.steps {
		if step.ticks++; step.ticks == pauseAfter {
			w.metrics.Pauses.WithLabelValues("step").Inc()
		}
		if due && step.ticks >= pauseAfter && (!explained || !w.named) {
			w.log.Warn("a step is taking long, and scores may wait for it", zap.String("step", step.name), zap.Int("seconds", step.ticks))
			step.logged, w.logged = true, now
		}
	}
	w.named = explained && (w.named || w.logged.Equal(now))
	if entry := w.log.Check(zap.DebugLevel, "goroutines"); entry != nil && w.logged.Equal(now) {
		stacks := make([]byte, 1<<20)
		entry.Write(zap.ByteString("stacks", stacks[:runtime.Stack(stacks, true)]))
	}
}
