package consumer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/metrics"
)

const (
	// repeatAfter is how long a part that keeps failing stays out of the log.
	repeatAfter = 30 * time.Second
	// deadAfter, in seconds, is far beyond the sum of the time-outs in any one step.
	deadAfter = 180
)

var errDead = errors.New("the loop has made no step for three minutes")

// part is one of the things that must work for the service to be ready.
type part int

const (
	loopPart part = iota
	probePart
	schemasPart
)

// health tracks whether the service works, and logs when that changes.
type health struct {
	log     *zap.Logger
	metrics *metrics.Metrics
	steps   atomic.Int64

	mu    sync.Mutex
	parts [schemasPart + 1]struct {
		working bool
		problem error
		logged  time.Time
	}
}

// step says that the loop is alive, whether or not it is getting anywhere.
func (h *health) step() { h.steps.Add(1) }

func (h *health) failed(p part, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	state := &h.parts[p]
	if state.problem == nil || time.Since(state.logged) >= repeatAfter {
		h.log.Warn("not ready, trying again", zap.String("error", err.Error()))
		state.logged = time.Now()
	}
	state.working, state.problem = false, err
	h.metrics.Ready.Set(0)
}

func (h *health) works(p part) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.parts[p].working {
		return
	}
	h.parts[p].working, h.parts[p].problem = true, nil
	if h.problem() == nil {
		h.log.Info("ready")
		h.metrics.Ready.Set(1)
	}
}

func (h *health) problem() (err error) {
	for _, state := range h.parts {
		if state.problem != nil {
			return state.problem
		}
		if !state.working {
			err = errStarting
		}
	}
	return err
}

// watch returns errDead if the loop stops making steps. It counts its own ticks and not
// the time, so a process that was suspended is not taken for dead.
func (h *health) watch(ctx context.Context) error {
	last, idle := int64(0), 0
	return every(ctx, time.Second, func(context.Context) error {
		if steps := h.steps.Load(); steps != last {
			last, idle = steps, 0
		} else if idle++; idle >= deadAfter {
			return errDead
		}
		return nil
	})
}

// Ready returns nil while the service is scoring, and else what keeps it from that.
func (e *Engine) Ready() error {
	e.health.mu.Lock()
	defer e.health.mu.Unlock()
	return e.health.problem()
}

// watchForPauses runs the watchdog. A service that is only starting has not explained itself.
func (e *Engine) watchForPauses(ctx context.Context) {
	_ = every(ctx, time.Second, func(context.Context) error {
		problem := e.Ready()
		e.watchdog.tick(time.Now(), problem != nil && !errors.Is(problem, errStarting))
		return nil
	})
}

// every calls step now and after each interval, until it fails or ctx ends, which is no failure.
func every(ctx context.Context, interval time.Duration, step func(context.Context) error) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		if err := step(ctx); err != nil {
			return backoff.UnlessDone(ctx, err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
}
