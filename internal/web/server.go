// Package web serves the API that openapi.yaml describes, the page, the probes and the metrics.
package web

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/internal/kafka/topics"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/state"
)

const (
	// backendTimeout bounds a request's wait for Kafka or Redis.
	backendTimeout = 10 * time.Second
	writeTimeout   = time.Minute
	shutdownGrace  = 2 * time.Second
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

// api is a service being served.
type api struct {
	*Service
	access Access
	routes map[string]route
	// serving ends the streams, which a graceful shutdown would otherwise wait for.
	serving context.Context
	streams atomic.Int64
}

func newAPI(serving context.Context, service *Service, access Access) *api {
	a := &api{Service: service, access: access, serving: serving}
	a.routes = a.table()
	return a
}

// Serve answers on listener, and returns nil once ctx has ended.
func (s *Service) Serve(ctx context.Context, listener net.Listener, access Access) error {
	server := &http.Server{
		Handler:           newAPI(ctx, s, access),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		ErrorLog:          zap.NewStdLog(s.Log),
	}
	stopped := make(chan struct{})
	defer context.AfterFunc(ctx, func() {
		defer close(stopped)
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
		defer cancel()
		if server.Shutdown(grace) != nil {
			_ = server.Close()
		}
	})()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	<-stopped
	return nil
}
