//go:build record

package upgrade

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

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

// TestRecord writes the fixture of the present format, if there is none:
//
//	go test -tags record -run Record ./test/upgrade
func TestRecord(t *testing.T) {
	dataDir, rulesFile := t.TempDir(), filepath.Join(t.TempDir(), "rules.yaml")
	must.Succeed(t, os.WriteFile(rulesFile, []byte(rules), 0o600))
	b, client, stop := servers(t, dataDir)

	service := start(t, b, "run", "--rules", rulesFile, "--retention=1s")
	run(t, b, `{"type":"violation-detected","scan_id":"sealed","violation_id":"v1","severity":"high","total_rows_scanned":8}`, "send", "-")
	must.Succeed(t, rig.Eventually(time.Minute, func() error {
		if !strings.Contains(service.Logs(), "sealed idle scans") {
			return errors.New("nothing is sealed")
		}
		return nil
	}))
	_, err := service.Stop()
	must.Succeed(t, err)

	service = start(t, b, "run")
	run(t, b, events(), "send", "-")
	run(t, b, "", "verify")
	run(t, b, "", "delete", "scan/deleted", "--execute")
	answers := map[string]json.RawMessage{}
	for _, path := range []string{
		"/v1/scans/open/score", "/v1/scans/sealed/score", "/v1/scans/unscored/score", "/v1/changes/CHG-1/score",
		"/v1/scans/open/history", "/v1/scans/open/rules", "/v1/scans/open/violations?status=false_positive", "/v1/scans",
	} {
		status, body, err := service.Get(path)
		if answers[path] = body; err != nil || status != 200 {
			t.Fatalf("%s: status %d, %v", path, status, err)
		}
	}
	_, err = service.Stop()
	must.Succeed(t, err)

	entries, format := dump(t, client)
	stop()
	var folder bytes.Buffer
	archive := zip.NewWriter(&folder)
	must.Succeed(t, errors.Join(archive.AddFS(os.DirFS(dataDir)), archive.Close()))
	fixture := filepath.Join("testdata", "format-"+format)
	must.Succeed(t, os.Mkdir(fixture, 0o750))
	must.Succeed(t, os.WriteFile(filepath.Join(fixture, folderFile), folder.Bytes(), 0o600))
	for name, content := range map[string]any{redisFile: entries, answersFile: answers} {
		data, err := json.Marshal(content)
		must.Succeed(t, errors.Join(err, os.WriteFile(filepath.Join(fixture, name), append(data, '\n'), 0o600)))
	}
}

func dump(t *testing.T, client *redis.Client) (entries []entry, format string) {
	ctx := t.Context()
	for _, key := range client.Keys(ctx, "*").Val() {
		if client.Type(ctx, key).Val() == "zset" {
			for _, member := range client.ZRange(ctx, key, 0, -1).Val() {
				entries = append(entries, entry{Key: []byte(key), Field: []byte(member)})
			}
			continue
		}
		for field, value := range client.HGetAll(ctx, key).Val() {
			if entries = append(entries, entry{Key: []byte(key), Field: []byte(field), Value: []byte(value)}); field == "format" {
				format = value
			}
		}
	}
	return entries, format
}
