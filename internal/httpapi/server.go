// Package httpapi serves the scores, the probes and the metrics.
package httpapi

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/feed"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/internal/topics"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// Service is what the routes are served from.
type Service struct {
	Engine  *consumer.Engine
	Store   *state.Store
	Feed    *feed.Hub
	Topics  topics.Names
	Metrics *metrics.Metrics
	Log     *zap.Logger
}

// Handler returns all routes.
func (s *Service) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/scans/{id}/score", s.score(schemas.Scan))
	mux.HandleFunc("GET /v1/changes/{id}/score", s.score(schemas.Change))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("ok\n")) })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := s.Engine.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = w.Write([]byte("ok\n"))
	})
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.Metrics.Registry, promhttp.HandlerOpts{}))
	return mux
}

func (s *Service) score(kind schemas.Kind) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := s.Engine.Recovered(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		entity, err := s.Store.Get(r.Context(), schemas.Key{Kind: kind, ID: r.PathValue("id")})
		switch {
		case errors.Is(err, state.ErrNotFound):
			http.Error(w, err.Error(), http.StatusNotFound)
		case err != nil:
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		default:
			w.Header().Set("Content-Type", "application/json")
			_, _ = w.Write(entity.Data())
		}
	}
}

// Serve answers on listener, and returns nil once ctx has ended.
func (s *Service) Serve(ctx context.Context, listener net.Listener, access Access) error {
	routes := s.Handler()
	server := &http.Server{ReadHeaderTimeout: 10 * time.Second, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/v1/") {
			if err := cmp.Or(access.checkHost(r), checkOrigin(r), access.guard(false, r)); err != nil {
				writeProblem(w, err)
				return
			}
		}
		routes.ServeHTTP(w, r)
	})}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
