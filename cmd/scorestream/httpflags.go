package main

import (
	"context"
	"errors"
	"net"
	"net/http"
	"time"

	"github.com/scorestream/scorestream/internal/httpapi"
)

const defaultListen = "127.0.0.1:8080"

// httpFlags say where and for whom HTTP is served.
type httpFlags struct {
	Listen string `group:"HTTP" placeholder:"H:P" help:"Address of the API, the page and the probes. Default: 127.0.0.1:8080."`
}

// httpServer is a bound address that is not served yet.
type httpServer struct {
	listener net.Listener
}

// bind checks the flags and takes the address. With anyPort, a default one that is in use gives way to a free one.
func (f *httpFlags) bind(anyPort bool) (*httpServer, error) {
	listener, err := listen("--listen", f.Listen, defaultListen, anyPort)
	return &httpServer{listener: listener}, err
}

// serve returns nil once ctx has ended.
func (h *httpServer) serve(ctx context.Context, service *httpapi.Service) error {
	server := &http.Server{Handler: service.Handler(), ReadHeaderTimeout: 10 * time.Second}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(h.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
