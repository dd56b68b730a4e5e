//go:build real

package page

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const writeToken = "to-write"

type object = map[string]any

// service is a dev process that can be killed and started again at the same address.
type service struct {
	*rig.Service
	t     *testing.T
	args  []string
	redis string
	kafka string
}

func start(t *testing.T, flags ...string) *service {
	t.Parallel()
	var addrs [3]string
	for i := range addrs {
		var err error
		addrs[i], err = rig.FreeAddr()
		must.Succeed(t, err)
	}
	s := &service{Service: &rig.Service{URL: "http://" + addrs[0]}, t: t, kafka: addrs[1], redis: addrs[2], args: slices.Concat([]string{
		"dev", "--data-dir", t.TempDir(), "--listen", addrs[0], "--kafka-listen", addrs[1], "--redis-listen", addrs[2],
		"--rules", "../api/testdata/rules.yaml",
	}, flags)}
	s.launch()
	return s
}

func (s *service) launch() {
	binary, err := rig.Build()
	must.Succeed(s.t, err)
	s.Process, err = rig.StartProcess(binary.Command(s.args...))
	must.Succeed(s.t, err)
	s.t.Cleanup(s.Kill)
	rig.LogOnFailure(s.t, "the service", s.Logs)
	must.Succeed(s.t, s.AwaitReady())
}

func (s *service) send(events ...object) {
	s.t.Helper()
	s.post("/v1/events", events...)
}

func (s *service) post(path string, events ...object) {
	s.t.Helper()
	for _, event := range events {
		request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, s.URL+path, strings.NewReader(marshal(event)))
		must.Succeed(s.t, err)
		request.Header.Set("Authorization", "Bearer "+writeToken)
		response, err := http.DefaultClient.Do(request)
		must.Succeed(s.t, err)
		body, _ := io.ReadAll(response.Body)
		must.Succeed(s.t, response.Body.Close())
		if response.StatusCode != http.StatusAccepted {
			s.t.Fatalf("the event is refused: %s", body)
		}
	}
}

func detection(scan string, rows int, violation, severity, rule string) object {
	return object{"type": "violation-detected", "scan_id": scan, "total_rows_scanned": rows, "violation_id": violation, "severity": severity, "rule_id": rule}
}

func change(id string, fields, survey any) object {
	return object{"type": "change-request-updated", "change_id": id, "fields": fields, "survey": survey}
}

// addScan sends the scan nightly, which scores 77.50.
func (s *service) addScan() {
	const id = "nightly"
	s.t.Helper()
	s.send(detection(id, 10, "v1", "critical", "keys"), detection(id, 10, "v2", "high", "keys"), detection(id, 10, "v3", "medium", "tags"))
}
