package notify

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

// standIn is a receiver on loopback, which handles one request at a time and lists what it took.
type standIn struct {
	url string
	// status, if set, is the answer to every request.
	status atomic.Int32
	mu     sync.Mutex
	taken  []string
}

func (s *standIn) start(t *testing.T, handle func(w http.ResponseWriter, r *http.Request, body []byte)) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if status := s.status.Load(); status != 0 {
			http.Error(w, r.URL.Path, int(status))
			return
		}
		if r.Header.Get("Content-Type") != "application/json" {
			t.Errorf("the content type is %q", r.Header.Get("Content-Type"))
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		handle(w, r, body)
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
}

func (s *standIn) list() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.taken)
}

// hook takes what the Standard Webhooks library verifies, and lists it as "firing target/a 70".
type hook struct {
	standIn
	ids []string
}

func newHook(t *testing.T) *hook {
	verifier, err := standardwebhooks.NewWebhook(hookSecret)
	must.Succeed(t, err)
	h := &hook{}
	h.start(t, func(_ http.ResponseWriter, r *http.Request, body []byte) {
		var message struct {
			Type      string
			Timestamp time.Time
			Data      struct {
				Alert, Key string
				Score      map[string]any
			}
		}
		if err := verifier.Verify(body, r.Header); err != nil || json.Unmarshal(body, &message) != nil || message.Timestamp.IsZero() || message.Data.Alert == "" {
			t.Errorf("%v: %s", err, body)
		}
		h.taken = append(h.taken, fmt.Sprint(strings.TrimPrefix(message.Type, "alert."), " ", message.Data.Key, " ", message.Data.Score["compliance_score"]))
		h.ids = append(h.ids, r.Header.Get("webhook-id"))
	})
	return h
}

func (h *hook) idList() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.ids)
}

func (h *hook) config() string {
	return fmt.Sprintf(`{webhook: {url: %q, secret_file: hook.secret}}`, h.url)
}

// newSlack fails the test on two messages in a second, on one of over 4,000 characters, and on Slack's control characters.
func newSlack(t *testing.T) *standIn {
	s := &standIn{}
	var last time.Time
	s.start(t, func(w http.ResponseWriter, _ *http.Request, body []byte) {
		var message struct{ Text string }
		if json.Unmarshal(body, &message) != nil || message.Text == "" || len(message.Text) > 4000 || strings.ContainsAny(message.Text, "<>") {
			t.Errorf("Slack got %s", body)
		}
		if time.Since(last) < time.Second {
			t.Error("Slack got two messages within a second")
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		last, s.taken = time.Now(), append(s.taken, message.Text)
	})
	return s
}

// desk is a ticket system. Like a real one with a webhook, it sends the service each ticket that changes.
// It lists its writes as "41=3", and fails the test if it is called too often, or before a Retry-After has passed.
type desk struct {
	standIn
	w         *world
	system    *tickets.System
	perMinute int
	records   map[string]map[string]any
	// throttle makes it answer the next call with 429, and stubborn has it put the old Risk back.
	throttle, stubborn atomic.Bool
	calls              []time.Time
	notBefore          time.Time
	updates            int
}

func newDesk(w *world, system *tickets.System, perMinute int) *desk {
	d := &desk{w: w, system: system, perMinute: perMinute, records: map[string]map[string]any{}}
	d.start(w.t, d.handle)
	return d
}

func (d *desk) handle(w http.ResponseWriter, r *http.Request, body []byte) {
	call, credentials, wrapper := "PUT /api/v2/changes/", ticketKey+":X", "change"
	if d.system == tickets.ServiceNow {
		call, credentials, wrapper = "PATCH /api/now/table/change_request/", "scorestream:"+ticketKey, "result"
	}
	id, known := strings.CutPrefix(r.Method+" "+r.URL.Path, call)
	user, password, _ := r.BasicAuth()
	var change map[string]any
	_ = json.Unmarshal(body, &change)
	_, isNumber := change["risk"].(float64)
	now := time.Now()
	// The allowance of a minute is enforced for each three seconds, which is stricter and quicker to show.
	d.calls = append(slices.DeleteFunc(d.calls, func(at time.Time) bool { return now.Sub(at) >= 3*time.Second }), now)
	switch {
	case !known || user+":"+password != credentials || len(change) != 1 || isNumber != (d.system == tickets.Freshservice):
		d.w.t.Errorf("%s got %s %s %s", d.system.Title, r.Method, r.URL, body)
		w.WriteHeader(http.StatusBadRequest)
	case now.Before(d.notBefore) || len(d.calls) > d.perMinute/20:
		d.w.t.Errorf("%s is called too soon", d.system.Title)
		w.WriteHeader(http.StatusTooManyRequests)
	case d.throttle.Swap(false):
		d.notBefore = now.Add(2 * time.Second)
		w.Header().Set("Retry-After", "2")
		w.WriteHeader(http.StatusTooManyRequests)
	case d.records[id] == nil:
		d.taken = append(d.taken, id+" is unknown")
		w.WriteHeader(http.StatusNotFound)
	default:
		d.taken = append(d.taken, fmt.Sprint(id, "=", change["risk"]))
		_, _ = w.Write(encode(map[string]any{wrapper: change}))
		if d.stubborn.Load() {
			change = nil
		}
		d.update(id, change)
	}
}

// edit creates or changes a ticket, as a person would.
func (d *desk) edit(id string, change map[string]any) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.records[id] == nil {
		d.records[id] = map[string]any{"id": json.Number(id)}
		if d.system == tickets.ServiceNow {
			d.records[id] = map[string]any{"sys_id": id, "number": "CHG" + id}
		}
	}
	d.update(id, change)
}

func (d *desk) update(id string, change map[string]any) {
	d.updates++
	record, at := d.records[id], time.Date(2026, 3, 2, 9, 0, d.updates, 0, time.UTC)
	if maps.Copy(record, change); d.system == tickets.ServiceNow {
		record["sys_updated_on"], record["sys_mod_count"] = at.Format(time.DateTime), fmt.Sprint(d.updates)
	} else {
		record["updated_at"] = at.Format(time.RFC3339)
	}
	event, _, err := d.system.Event(string(encode(record)), tickets.Conventions{Timezone: func() (*time.Location, error) { return time.UTC, nil }})
	if err != nil {
		d.w.t.Error(err)
	}
	d.w.send(schemas.ChangeRequestUpdated, event)
}

func (d *desk) config(more string) string {
	if d.system == tickets.ServiceNow {
		return fmt.Sprintf("\n  - servicenow: {url: %q, user: scorestream, password_file: ticket.key, %s}", d.url, more)
	}
	return fmt.Sprintf("\n  - freshservice: {url: %q, key_file: ticket.key, %s}", d.url, more)
}
