package notify

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestFailuresNameTheCauseAndNotTheURL(t *testing.T) {
	redirecting := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/moved" {
			http.Redirect(w, r, "/moved", http.StatusTemporaryRedirect)
		}
	}))
	defer redirecting.Close()
	untrusted := httptest.NewTLSServer(http.NotFoundHandler())
	defer untrusted.Close()
	closed, err := rig.FreeAddr()
	must.Succeed(t, err)
	for base, want := range map[string]string{redirecting.URL: "HTTP 307", untrusted.URL: "certificate", "http://" + closed: "connection failed"} {
		address, _ := url.Parse(base + "/secret")
		_, err := call(t.Context(), http.MethodPost, address, nil, nil)
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "secret") || strings.Contains(got, "127.0.0.1") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)
	for header, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-1": 0, "NaN": 0, "30": 30 * time.Second, "1e30": time.Hour,
		"Mon, 02 Mar 2026 09:02:00 GMT": 2 * time.Minute, "Mon, 02 Mar 2026 08:00:00 GMT": 0,
	} {
		if got := retryAfter(header, now); got != want {
			t.Errorf("%q: got %s, want %s", header, got, want)
		}
	}
}

func TestTestMessageIsMarked(t *testing.T) {
	h, chat := newHook(t), newSlack(t)
	config, err := parse(t, "receivers: {hook: "+h.config()+", chat: {slack: {url_file: slack.url}}}", "slack.url", chat.url)
	must.Succeed(t, err)
	must.Succeed(t, errors.Join(config.Test(t.Context(), "hook"), config.Test(t.Context(), "chat")))
	if got := fmt.Sprint(h.list(), chat.list()); !strings.HasPrefix(got, "[test test/test <nil>] [[TEST] ScorestreamTest: This is a test") {
		t.Errorf("got %s", got)
	}
	if err := config.Test(t.Context(), "chta"); !errors.Is(err, ErrNoReceiver) || !strings.Contains(err.Error(), `did you mean "chat"?`) {
		t.Errorf("got %v", err)
	}
}

func TestSlackSummaryFitsAndPutsTheWorstFirst(t *testing.T) {
	var notices []notice
	for i := range 500 {
		notices = append(notices, notice{alert: fmt.Sprint("Alert", i), alertState: alertState{
			Status: firing, Points: new(schemas.Points(500 - i)), Summary: strings.Repeat("&", 256),
		}})
	}
	if text := slackText(notices); len(text) > 4000 || !strings.Contains(text, "[FIRING] Alert499: &amp;") || !strings.Contains(text, "and 499 more") {
		t.Errorf("got %d bytes: %s", len(text), text)
	}
}

func TestPausesGrowDuringAFlood(t *testing.T) {
	s, now := &slack{}, time.Now()
	var pauses []time.Duration
	for _, idle := range []time.Duration{0, 0, 0, 0, 0, time.Hour} {
		now = now.Add(idle)
		pauses = append(pauses, s.pauseAfterSummary(now))
		now = now.Add(s.floodPause)
	}
	if got := fmt.Sprint(pauses); got != "[5s 15s 45s 1m0s 1m0s 5s]" {
		t.Errorf("got %s", got)
	}
}
