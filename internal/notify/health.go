package notify

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
)

// part is something that the notifier must be able to do.
type part string

const (
	followPart   part = "follow the scores"
	leasePart    part = "reach Redis"
	evaluatePart part = "evaluate the alerts"
	rulesPart    part = "write back"
	copyPart     part = "copy what was told to Kafka, so a loss of Redis while no notifier runs would lose it"
)

// health holds each part's present failure, and logs when one begins or ends.
type health struct {
	log     *zap.Logger
	standby atomic.Bool

	mu       sync.Mutex
	failures map[part]error
	logged   map[part]time.Time
}

func newHealth(log *zap.Logger) *health {
	return &health{log: log, failures: map[part]error{}, logged: map[part]time.Time{}}
}

func (h *health) report(p part, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case err != nil && time.Since(h.logged[p]) > 5*time.Minute:
		h.log.Warn("cannot "+string(p), zap.String("cause", err.Error()))
		h.logged[p] = time.Now()
	case err == nil && h.failures[p] != nil:
		h.log.Info("a failure has ended", zap.String("was", "cannot "+string(p)))
		delete(h.logged, p)
	}
	h.failures[p] = err
}

func (h *health) failure(p part) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.failures[p]
}

// Ready returns why the notifier cannot do its work, or nil. One that stands by is ready. A receiver
// that is down is no such cause, since another notifier could do no better.
func (n *Notifier) Ready() error {
	for _, p := range []part{followPart, leasePart, evaluatePart, rulesPart} {
		if err := n.health.failure(p); err != nil {
			return fmt.Errorf("cannot %s: %w", p, err)
		}
	}
	if !n.active() && !n.health.standby.Load() {
		return errors.New("the notifier is starting")
	}
	return nil
}

// ServeProbes answers /healthz, /readyz and /metrics until ctx ends.
func (n *Notifier) ServeProbes(ctx context.Context, listener net.Listener, registry prometheus.Gatherer) error {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := n.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	return backoff.UnlessDone(ctx, server.Serve(listener))
}
