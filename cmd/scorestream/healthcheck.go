package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/terminal"
)

const healthcheckTimeout = 3 * time.Second

type healthcheckCmd struct {
	Listen string `placeholder:"H:P" help:"The address that the service was given. Default: 127.0.0.1:8080."`
}

func (*healthcheckCmd) Help() string {
	return `Asks a running service for /readyz, for images that have no shell or curl. Exits with status 0 if it is ready, and else with 1 and the cause.

Example:
  scorestream healthcheck --listen :8080`
}

// Run never returns a usage error, since Docker reserves status 2 of a health check.
func (c *healthcheckCmd) Run(ctx context.Context) error {
	addr, err := reachable(cmp.Or(c.Listen, defaultListen))
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	target := url.URL{Scheme: "http", Host: addr, Path: "/readyz"}
	ctx, cancel := context.WithTimeout(ctx, healthcheckTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	// A bare transport follows no redirect and ignores the container's HTTP_PROXY.
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		return fmt.Errorf("no answer from %s (--listen): %w", addr, err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		cause, _ := io.ReadAll(io.LimitReader(response.Body, 1024))
		return fmt.Errorf("not ready (HTTP %d): %s", response.StatusCode, terminal.Safe(strings.TrimSpace(string(cause))))
	}
	_, err = fmt.Println("ready")
	return err
}

// reachable turns an address to listen on into one to connect to. Go serves IPv4 on every
// wildcard, [::] too, while a container may lack IPv6.
func reachable(listen string) (string, error) {
	host, port, err := net.SplitHostPort(listen)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), err
}
