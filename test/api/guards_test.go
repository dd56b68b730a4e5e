package api

import (
	"net/http"
	"strings"
	"testing"
)

type call struct{ method, path, body string }

// readsOfState are the calls that read the scan s or the change c.
var readsOfState = []call{
	{"GET", "/v1/scans", ""}, {"GET", "/v1/scans/s", ""}, {"GET", "/v1/scans/s/score", ""}, {"GET", "/v1/scans/s/history", ""},
	{"GET", "/v1/scans/s/violations", ""}, {"GET", "/v1/scans/s/rules", ""}, {"POST", "/v1/what-if/scan", `{"scan_id": "s"}`},
	{"GET", "/v1/changes", ""}, {"GET", "/v1/changes/c", ""}, {"GET", "/v1/changes/c/score", ""}, {"GET", "/v1/changes/c/history", ""},
	{"GET", "/v1/scans/s/export", ""}, {"GET", "/v1/targets", ""}, {"GET", "/v1/rollups", ""},
}

var writes = []call{
	{"POST", "/v1/events", marshal(rows("s", 30))},
	{"POST", "/v1/reviews", `{"scan_id": "s", "violation_id": 1, "status": "approved"}`},
}

func (c *client) expectAll(calls []call, status int, want string) {
	c.t.Helper()
	for _, one := range calls {
		c.call(one.method, one.path, one.body).expect(status, want)
	}
}

func (c *client) addScanAndChange() {
	c.t.Helper()
	c.addScan("s")
	c.send(change("c", object{"impact": "high"}, nil))
	c.await("/v1/changes/c/score", `{}`)
}

func TestTokensAndBrowserGuards(t *testing.T) {
	t.Parallel()
	nobody := newDeployment().start(t, "--read-token", "to-read", "--write-token", "to-write", "--allow-host", "scores.example")
	reader, writer := nobody.with("Authorization", "Bearer to-read"), nobody.with("Authorization", "Bearer to-write")
	writer.addScanAndChange()

	for path, operations := range doc.tree["paths"].(object) {
		for method := range operations.(object) {
			one := []call{{strings.ToUpper(method), strings.Replace(path, "{id}", "main.js", 1), ""}}
			foreign := writer.with("Host", "rebound.example")
			if path == "/healthz" || path == "/readyz" || path == "/metrics" {
				foreign.expectAll(one, 200, `{}`)
			} else {
				foreign.expectAll(one, 403, `{"code": "foreign_host"}`)
			}
			if !strings.HasPrefix(path, "/v1/") {
				nobody.expectAll(one, 200, `{}`)
				continue
			}
			nobody.expectAll(one, 401, `{"code": "unauthorized"}`)
			nobody.with("Authorization", "Bearer to-writ").expectAll(one, 401, `{"code": "unauthorized"}`)
		}
	}
	reader.expectAll(readsOfState, 200, `{}`)
	reader.post("/v1/what-if/change", `{"fields": {}}`).expect(200, `{}`)
	reader.stream("")
	reader.expectAll(writes, 403, `{"code": "read_only"}`)
	reader.get("/v1/status").expect(200, `{"can_write": false}`)
	writer.with("Host", "scores.example:443").get("/v1/status").expect(200, `{"can_write": true}`)

	for _, header := range [][]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "http://other.example"}, {"Origin", "null"}} {
		writer.with(header...).expectAll(writes, 403, `{"code": "cross_site"}`)
	}
	writer.with("Origin", nobody.service.URL).expectAll(writes, 202, `{}`)
	writer.with("Sec-Fetch-Site", "same-origin").expectAll(writes, 202, `{}`)
	if logs := nobody.service.Logs(); strings.Contains(logs, "to-read") || strings.Contains(logs, "to-write") {
		t.Errorf("a token is in the log:\n%s", logs)
	}
}

func TestGuardsHoldWithoutTokens(t *testing.T) {
	c := commonClient(t)
	c.with("Origin", "http://other.example").expectAll(writes, 403, `{"code": "cross_site"}`)
	c.with("Host", "rebound.example").expectAll(readsOfState, 403, `{"code": "foreign_host"}`)
	c.call(http.MethodOptions, "/v1/events", "").expect(405, `{}`) // So no preflight succeeds.
	c.get("/assets/..%2Fpage.go").expect(404, `{}`)
	for _, path := range []string{"/", "/v1/scans/%3Cb%3E"} {
		header := c.get(path).header
		policy := header.Get("Content-Security-Policy")
		if !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") || header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("%s has the headers %v", path, header)
		}
	}
}
