package deploy_test

import (
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestHealthcheck(t *testing.T) {
	t.Parallel()
	answering := func(code int, body string) (port string) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/readyz" {
				t.Errorf("asked for %s", r.URL.Path)
			}
			w.Header().Set("Location", "/elsewhere")
			http.Error(w, body, code)
		}))
		t.Cleanup(server.Close)
		_, port, _ = net.SplitHostPort(server.Listener.Addr().String())
		return ":" + port
	}
	ready := answering(http.StatusOK, "ok")
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must.Succeed(t, err)
	t.Cleanup(func() { _ = silent.Close() })

	for _, c := range []struct {
		listen string
		status int
		says   string
	}{
		{"127.0.0.1" + ready, 0, "ready"},
		{ready, 0, "ready"},
		{"0.0.0.0" + ready, 0, "ready"},
		{"[::]" + ready, 0, "ready"},
		{answering(http.StatusServiceUnavailable, "Redis is down\x1b[2J"), 1, "not ready (HTTP 503): Redis is down"},
		{answering(http.StatusFound, ""), 1, "HTTP 302"},
		{places{}.free(t), 1, "no answer from 127.0.0.1:"},
		{silent.Addr().String(), 1, "deadline exceeded"},
		{"8080", 1, "--listen: address 8080: missing port"},
		{"127.0.0.1:eighty", 1, "invalid port"},
	} {
		result, err := binary.With("SCORESTREAM_LISTEN=" + c.listen).Run("healthcheck")
		must.Succeed(t, err)
		if said := result.Stdout + result.Stderr; result.Status != c.status || !strings.Contains(said, c.says) || strings.Contains(said, "\x1b") {
			t.Errorf("%s: want status %d and %q, got %s", c.listen, c.status, c.says, result)
		}
	}
}
