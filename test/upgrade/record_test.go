//go:build record

package upgrade

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

// targetEvents are two scans of a target, with every text and status that format 2 added.
const targetEvents = `{"type":"violation-detected","target_id":"prod/web","scan_id":"web-1","violation_id":"gone","severity":"high","time":"2026-01-01T00:00:00Z"}
{"type":"violation-detected","target_id":"prod/web","scan_id":"web-2","violation_id":"kept","severity":"high","title":"Open port","location":"main.tf:3","time":"2026-01-02T00:00:00Z"}
{"type":"violation-detected","target_id":"prod/web","scan_id":"web-2","violation_id":"new","severity":"critical","time":"2026-01-02T00:00:00Z"}
{"type":"scan-updated","target_id":"prod/web","scan_id":"web-2","status":"completed","total_rows_scanned":10,"total_violations":2,"time":"2026-01-02T00:00:01Z"}
{"type":"scan-updated","target_id":"prod/web","scan_id":"web-3","status":"completed","total_rows_scanned":10,"total_violations":1,"time":"2026-01-03T00:00:00Z"}
{"type":"review-status-changed","target_id":"prod/web","violation_id":"kept","status":"risk_accepted","until":"2099-01-01","reviewer":"security","note":"Behind the firewall"}
{"type":"review-status-changed","scan_id":"web-1","violation_id":"gone","status":"resolved"}`

// TestRecord writes the fixture of the present format, if there is none:
//
//	go test -tags record -run Record ./test/upgrade
func TestRecord(t *testing.T) {
	dataDir := t.TempDir()
	b, client, stopServers := servers(t, dataDir)
	b = b.With("SCORESTREAM_SNAPSHOT_EVERY=1s")
	service, answers := populate(t, b)
	run(t, b, targetEvents, "send", "-")
	run(t, b, "", "verify")
	maps.Copy(answers, ask(t, service, "/v1/scans", "/v1/scans/web-1/score", "/v1/rollups/prod%2F/score",
		"/v1/targets/prod%2Fweb/score", "/v1/targets/prod%2Fweb/history", "/v1/targets/prod%2Fweb/violations?status=risk_accepted"))
	awaitSnapshot(t, client)
	stop(t, service)

	entries := dump(t, client)
	format := string(entries[slices.IndexFunc(entries, func(e entry) bool { return string(e.Field) == "format" })].Value)
	stopServers()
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
