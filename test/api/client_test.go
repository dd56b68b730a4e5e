package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const batchType = "application/cloudevents-batch+json"

// client calls a service, and fails the test on any answer that the document does not describe.
type client struct {
	t       *testing.T
	service *rig.Service
	// headers are names and values in turn.
	headers []string
}

func commonClient(t *testing.T) *client {
	t.Parallel()
	return &client{t: t, service: common}
}

func (c *client) with(headers ...string) *client {
	return &client{c.t, c.service, slices.Concat(c.headers, headers)}
}

type reply struct {
	t      *testing.T
	call   string
	status int
	header http.Header
	body   []byte
}

func (c *client) request(method, path string, body io.Reader) *http.Request {
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.service.URL+path, body)
	must.Succeed(c.t, err)
	request.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(c.headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	request.Host = request.Header.Get("Host")
	return request
}

func (c *client) call(method, path, body string) reply {
	c.t.Helper()
	return c.do(c.request(method, path, strings.NewReader(body)), body)
}

func (c *client) do(request *http.Request, sent string) reply {
	c.t.Helper()
	response, err := (&http.Client{Timeout: patience}).Do(request)
	must.Succeed(c.t, err)
	defer func() { _ = response.Body.Close() }()
	r := reply{t: c.t, call: request.Method + " " + request.URL.RequestURI(), status: response.StatusCode, header: response.Header}
	r.body, err = io.ReadAll(response.Body)
	must.Succeed(c.t, err)
	if err := doc.check(response, []byte(sent), r.body); err != nil {
		c.t.Fatalf("%s breaks the document: %v\n%.2000s", r.call, err, r.body)
	}
	return r
}

func (c *client) get(path string) reply {
	c.t.Helper()
	return c.call(http.MethodGet, path, "")
}

func (c *client) post(path, body string) reply {
	c.t.Helper()
	return c.call(http.MethodPost, path, body)
}

// send posts events as a batch. Each is its data, plus its type and perhaps its time.
func (c *client) send(events ...object) {
	c.t.Helper()
	batch := make([]object, len(events))
	for i, e := range events {
		batch[i] = object{"specversion": "1.0", "id": "1", "source": "test", "type": e["type"], "time": e["time"], "data": e}
	}
	c.with("Content-Type", batchType).post("/v1/events", marshal(batch)).expect(202, fmt.Sprintf(`{"accepted": %d}`, len(events)))
}

// await repeats a GET until it succeeds with the wanted members.
func (c *client) await(path, want string) (r reply) {
	c.t.Helper()
	eventually(c.t, func() error {
		r = c.get(path)
		return r.differs(http.StatusOK, want)
	})
	return r
}

// pages follows a list to its end, and returns one member of each item.
func (c *client) pages(path, member string) (values []any) {
	c.t.Helper()
	for cursor := ""; ; {
		page := c.get(path+"&cursor="+cursor).expect(200, `{}`).json()
		for _, item := range page["items"].([]any) {
			values = append(values, item.(object)[member])
		}
		if cursor, _ = page["next_cursor"].(string); cursor == "" {
			return values
		}
	}
}

func (r reply) json() (value object) {
	_ = json.Unmarshal(r.body, &value) // What is not JSON has no members.
	return value
}

func (r reply) differs(status int, want string) error {
	var wanted any
	must.Succeed(r.t, json.Unmarshal([]byte(want), &wanted))
	if r.status != status || !holds(r.json(), wanted) {
		return fmt.Errorf("%s gives %d %.2000s\nwant %d %s", r.call, r.status, bytes.TrimSpace(r.body), status, want)
	}
	return nil
}

// expect demands a status, and a body with at least the members of want.
func (r reply) expect(status int, want string) reply {
	r.t.Helper()
	must.Succeed(r.t, r.differs(status, want))
	return r
}

func holds(got, want any) bool {
	switch want := want.(type) {
	case object:
		members, isObject := got.(object)
		for name, wanted := range want {
			if member, ok := members[name]; !ok || !holds(member, wanted) {
				return false
			}
		}
		return isObject
	case []any:
		items, isList := got.([]any)
		return isList && slices.EqualFunc(items, want, holds)
	}
	return got == want
}

func expectValues(t *testing.T, got []any, want ...any) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func marshal(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

func scanPath(id string) string { return "/v1/scans/" + url.PathEscape(id) }

func rows(scan string, n int) object {
	return object{"type": "scan-updated", "scan_id": scan, "total_rows_scanned": n}
}

func detection(scan, violation, severity string, rule any) object {
	return object{"type": "violation-detected", "scan_id": scan, "violation_id": violation, "severity": severity, "rule_id": rule}
}

func review(scan, violation, status string) object {
	return object{"type": "review-status-changed", "scan_id": scan, "violation_id": violation, "status": status}
}

func change(id string, fields, survey any) object {
	return object{"type": "change-request-updated", "change_id": id, "fields": fields, "survey": survey}
}

// addScan sends a scan of 30 rows whose violations weigh 4.5, which scores 85.
func (c *client) addScan(id string) {
	c.t.Helper()
	c.send(rows(id, 30),
		detection(id, "1", "critical", "keys"), detection(id, "2", "high", "keys"),
		detection(id, "3", "high", "tags"), detection(id, "4", "medium", "tags"), detection(id, "5", "medium", "tags"),
		detection(id, "6", "critical", nil), detection(id, "7", "cosmetic", "style"), detection(id, "8", "critical", "noise"),
		review(id, "8", "false_positive"), review(id, "3", "disputed"), review(id, "never detected", "approved"))
	c.await(scanPath(id)+"/score", `{"compliance_score": 85, "false_positives": 1, "unweighted_severities": ["cosmetic"]}`)
	c.await(scanPath(id)+"/violations?status=disputed", `{"items": [{"violation_id": "3"}]}`)
}
