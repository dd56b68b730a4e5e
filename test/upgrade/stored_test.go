package upgrade

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// events uses every part of the format: cells and their overflow, an early review, a
// completion, both parts of a change, and a scan with no rows.
func events() string {
	lines := []string{
		`{"type":"review-status-changed","scan_id":"open","violation_id":"early","status":"false_positive"}`,
		`{"type":"review-status-changed","scan_id":"open","violation_id":"v0","status":"false_positive","version":2}`,
		`{"type":"violation-detected","scan_id":"open","violation_id":"é/}","severity":"low","status":"disputed"}`,
		`{"type":"scan-updated","scan_id":"open","total_rows_scanned":500,"status":"completed"}`,
		`{"type":"violation-detected","scan_id":"unscored","violation_id":"v1","severity":"odd"}`,
		`{"type":"violation-detected","scan_id":"deleted","violation_id":"v1","severity":"high"}`,
		`{"type":"change-request-updated","change_id":"CHG-1","fields":{"impact":"high"},"survey":{"tested":"no"}}`,
	}
	for i := range 71 {
		lines = append(lines, fmt.Sprintf(`{"type":"violation-detected","scan_id":"open","violation_id":"v%d","severity":"critical","rule_id":"r%[1]d"}`, i))
	}
	return strings.Join(lines, "\n")
}

const rules = `
compliance: {severities: {critical: 1, high: 0.75, medium: 0.5, low: 0.25}}
risk:
  policies: [{name: All, profile: p, survey: s, weightage: {profile: 70, survey: 30}}]
  profiles: {p: [{field: impact, rules: [{is: high, score: 7}, {is: extreme, score: 10}]}]}
  surveys: {s: [{question: tested, rules: [{is: "no", score: 8}]}]}
`

// largeScan takes several pages, and on a real Redis several steps to move.
func largeScan() string {
	var lines strings.Builder
	for i := range 3200 {
		fmt.Fprintf(&lines, `{"type":"violation-detected","scan_id":"large","violation_id":"finding-%d","severity":"%s","rule_id":"r%d","total_rows_scanned":9000}`+"\n",
			i, [...]string{"critical", "high", "medium"}[i%3], i%7)
	}
	return lines.String()
}

// seal runs a service with a short retention until it has sealed some scans, whose events send writes.
func seal(t *testing.T, b rig.Binary, scans []string, send func()) {
	service := start(t, b, "run", "--rules", must.Write(t, t.TempDir(), "rules.yaml", rules), "--retention=1s")
	send()
	for _, id := range scans {
		expect(t, service, "/v1/scans/"+id, 200, []byte(`{"sealed":true}`))
	}
	stop(t, service)
}

// populate has a binary store something of every kind that the first format had. It returns the
// service, which still runs, and what that answers.
func populate(t *testing.T, b rig.Binary) (*rig.Service, map[string]json.RawMessage) {
	seal(t, b, []string{"sealed"}, func() {
		run(t, b, `{"type":"violation-detected","scan_id":"sealed","violation_id":"v1","severity":"high","total_rows_scanned":8}`, "send", "-")
	})
	service := start(t, b, "run")
	run(t, b, largeScan()+events(), "send", "-")
	expect(t, service, "/v1/scans/large/score", 200, []byte(`{"violation_summary":{"critical":1067,"high":1067,"medium":1066}}`))
	run(t, b, `{"type":"review-status-changed","scan_id":"large","violation_id":"finding-0","status":"false_positive"}`, "send", "-")
	run(t, b, "", "verify")
	run(t, b, "", "delete", "scan/deleted", "--execute")
	return service, ask(t, service,
		"/v1/scans/open/score", "/v1/scans/sealed/score", "/v1/scans/unscored/score", "/v1/changes/CHG-1/score",
		"/v1/scans/open/history", "/v1/scans/open/rules", "/v1/scans/open/violations?status=disputed",
		"/v1/scans/large/score", "/v1/scans/large/history", "/v1/scans/large/rules", "/v1/changes/CHG-1/history")
}

func ask(t *testing.T, service *rig.Service, paths ...string) map[string]json.RawMessage {
	t.Helper()
	answers := map[string]json.RawMessage{}
	for _, path := range paths {
		must.Succeed(t, rig.Eventually(time.Minute, func() error {
			status, body, err := service.Get(path)
			if answers[path] = body; err == nil && status != http.StatusOK {
				err = fmt.Errorf("%s: status %d, %s", path, status, body)
			}
			return err
		}))
	}
	return answers
}

func stop(t *testing.T, service *rig.Service) {
	t.Helper()
	result, err := service.Stop()
	if must.Succeed(t, err); result.Status != 0 {
		t.Fatalf("after SIGTERM: %s", result)
	}
}
