package oauth

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/must"
)

const secret = "hunter2"

func expectToken(t *testing.T, source Source, want string) {
	t.Helper()
	if got, err := source.Token(t.Context()); got != want || err != nil {
		t.Fatalf("got %q and %v, want %q", got, err, want)
	}
}

func expectError(t *testing.T, source Source, words string) {
	t.Helper()
	if _, err := source.Token(t.Context()); err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), secret) {
		t.Fatalf("got %v, want an error with %q and no secret", err, words)
	}
}

func TestFormsOfATokenFile(t *testing.T) {
	file := func(content string) *File { return &File{Path: must.Write(t, t.TempDir(), "token", content)} }
	for _, content := range []string{"a.b-c_d", "a.b-c_d\n", "\ufeff a.b-c_d\r\n\r\n"} {
		expectToken(t, file(content), "a.b-c_d")
	}
	expectError(t, file("\n"), "empty")
	for _, form := range []string{"Bearer %s", `{"access_token":"%s"}`, `"%s"`, "%s\nsecond", "%s\x01key=value", "\xff\xfe%s\x00"} {
		expectError(t, file(fmt.Sprintf(form, secret)), "the token alone")
	}
	expectError(t, &File{Path: secret}, "--kafka-token-file")
}

func TestTheLastTokenStandsInWhileItsFileIsReplaced(t *testing.T) {
	dir := t.TempDir()
	file := &File{Path: must.Write(t, dir, "token", "first")}
	expectToken(t, file, "first")
	must.Write(t, dir, "token", "")
	expectToken(t, file, "first")
	must.Write(t, dir, "token", "second")
	expectToken(t, file, "second")
	must.Succeed(t, os.Remove(file.Path))
	expectToken(t, file, "second")
	file.Refused("second")
	expectError(t, file, "--kafka-token-file")
}

func newEndpoint(t *testing.T, answer http.HandlerFunc) *Endpoint {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		answer(w, r)
	}))
	t.Cleanup(server.Close)
	e, err := NewEndpoint(Credentials{URL: server.URL, ClientID: "id", Audience: "kafka", Secret: func() (string, error) { return secret, nil }})
	must.Succeed(t, err)
	return e
}

// age moves the endpoint's memory into the past, once it has no request under way.
func (e *Endpoint) age(by time.Duration) {
	e.mu.Lock()
	asking := e.asking
	e.mu.Unlock()
	if asking != nil {
		<-asking
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.answered, e.renewAt, e.expiry = e.answered.Add(-by), e.renewAt.Add(-by), e.expiry.Add(-by)
}

func TestATokenIsRenewedEarlyAndOutlastsAnOutage(t *testing.T) {
	var issued atomic.Int32
	var down atomic.Bool
	e := newEndpoint(t, func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintf(w, `{"access_token":"%s%d","expires_in":3600}`, r.FormValue("audience"), issued.Add(1))
	})
	for _, step := range []struct {
		after time.Duration
		token string
	}{{0, "kafka1"}, {20 * time.Minute, "kafka1"}, {20 * time.Minute, "kafka1"}, {time.Minute, "kafka2"}} {
		e.age(step.after)
		expectToken(t, e, step.token)
	}
	e.Refused("kafka2")
	expectToken(t, e, "kafka2")
	e.age(0)
	down.Store(true)
	for range 2 {
		e.age(25 * time.Minute)
		expectToken(t, e, "kafka3")
	}
	e.age(25 * time.Minute)
	expectError(t, e, "503")
	down.Store(false)
	e.age(time.Minute)
	expectToken(t, e, "kafka4")
}

func TestAnEndpointsWordsAreNeverShown(t *testing.T) {
	for _, c := range []struct {
		status      int
		body, words string
	}{
		{http.StatusBadRequest, `{"error":"invalid_scope","error_description":"%s"}`, "invalid_scope"},
		{http.StatusBadRequest, `{"error":"%s"}`, "400"},
		{http.StatusTemporaryRedirect, `%s`, "307"},
		{http.StatusOK, `<html>%s`, "no access_token"},
		{http.StatusOK, `{"id_token":"%s"}`, "no access_token"},
		{http.StatusOK, `{"access_token":"%s\u0001key=value"}`, "no access_token"},
	} {
		expectError(t, newEndpoint(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/" {
				t.Error("a redirect was followed")
			}
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			fmt.Fprintf(w, c.body, secret)
		}), c.words)
	}
}
