// Package upgrade opens what earlier formats stored. Each folder of testdata was written by
// the release that introduced its format, and is never written again. The other tests
// have the last release's own binary write the state, and upgrade that.
package upgrade

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/dev"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// The files of a fixture.
const (
	folderFile  = "dev-folder.zip"
	redisFile   = "redis.json"
	answersFile = "answers.json"
)

var (
	binary, release rig.Binary
	// broker serves all the tests that have no folder, each in a namespace of its own.
	broker *rig.Kafka
)

func TestMain(m *testing.M) {
	var setup errgroup.Group
	setup.Go(func() (err error) { binary, err = rig.Build(); return err })
	setup.Go(func() (err error) { release, err = rig.Release(); return err })
	setup.Go(func() (err error) { broker, err = rig.StartKafka(); return err })
	status := 1
	if err := setup.Wait(); err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		status = m.Run()
	}
	if broker != nil {
		broker.Close()
	}
	rig.RemoveBuilds()
	os.Exit(status)
}

func eachFormat(t *testing.T, test func(t *testing.T, fixture, dataDir string, answers map[string]json.RawMessage)) {
	fixtures, err := filepath.Glob("testdata/format-*")
	if must.Succeed(t, err); len(fixtures) == 0 {
		t.Fatal("no fixtures")
	}
	for _, fixture := range fixtures {
		t.Run(filepath.Base(fixture), func(t *testing.T) {
			archive, err := zip.OpenReader(filepath.Join(fixture, folderFile))
			must.Succeed(t, err)
			defer func() { _ = archive.Close() }()
			dataDir := t.TempDir()
			must.Succeed(t, os.CopyFS(dataDir, archive))
			var answers map[string]json.RawMessage
			readJSON(t, filepath.Join(fixture, answersFile), &answers)
			test(t, fixture, dataDir, answers)
		})
	}
}

func readJSON(t *testing.T, path string, into any) {
	data, err := os.ReadFile(path)
	must.Succeed(t, err)
	must.Succeed(t, json.Unmarshal(data, into))
}

// servers serves a data folder beside an empty Redis, and returns a binary that points at both.
func servers(t *testing.T, dataDir string) (rig.Binary, *redis.Client, func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must.Succeed(t, err)
	embedded, err := dev.StartKafka(dataDir, listener)
	must.Succeed(t, err)
	server, err := rig.StartRedis()
	must.Succeed(t, err)
	client := redis.NewClient(&redis.Options{Addr: server.Addr})
	return binary.With("SCORESTREAM_BROKERS="+listener.Addr().String(), "SCORESTREAM_REDIS="+server.URL(), "SCORESTREAM_PARTITIONS=3"), client, func() {
		_ = client.Close()
		server.Close()
		embedded.Close()
	}
}

func start(t *testing.T, b rig.Binary, args ...string) *rig.Service {
	service := launch(t, b, args...)
	must.Succeed(t, service.AwaitReady())
	return service
}

func launch(t *testing.T, b rig.Binary, args ...string) *rig.Service {
	service, err := b.Launch(args...)
	must.Succeed(t, err)
	t.Cleanup(service.Kill)
	rig.LogOnFailure(t, "service", service.Logs)
	return service
}

func run(t *testing.T, b rig.Binary, input string, args ...string) {
	t.Helper()
	cmd := b.Command(args...)
	cmd.Stdin = strings.NewReader(input)
	_, err := rig.Output(cmd, time.Minute)
	must.Succeed(t, err)
}

func expect(t *testing.T, service *rig.Service, path string, status int, want []byte) {
	t.Helper()
	must.Succeed(t, rig.Eventually(time.Minute, func() error {
		got, body, err := service.Get(path)
		if err != nil || got != status {
			return fmt.Errorf("%s: status %d, %s, %w", path, got, body, err)
		}
		return workload.Compare(want, body)
	}))
}

func expectAll(t *testing.T, service *rig.Service, answers map[string]json.RawMessage) {
	t.Helper()
	for path, want := range answers {
		expect(t, service, path, 200, want)
	}
}

// goOn shows that stored violations, rules and deletions still take part in what comes next.
func goOn(t *testing.T, b rig.Binary, service *rig.Service) {
	run(t, b, `{"type":"review-status-changed","scan_id":"open","violation_id":"v1","status":"false_positive"}
{"type":"violation-detected","scan_id":"open","violation_id":"early","severity":"critical"}
{"type":"violation-detected","scan_id":"deleted","violation_id":"v1","severity":"critical"}`, "send", "-")
	expect(t, service, "/v1/scans/open/score", 200, []byte(`{"false_positives":3,"violation_summary":{"critical":69,"high":0,"medium":0,"low":1}}`))
	run(t, b, "", "verify")
	expect(t, service, "/v1/scans/deleted/score", 404, []byte(`{}`))
}

func TestStoredRedisStateOpensWhole(t *testing.T) {
	eachFormat(t, func(t *testing.T, fixture, dataDir string, answers map[string]json.RawMessage) {
		b, client, stopServers := servers(t, dataDir)
		defer stopServers()
		var entries []entry
		readJSON(t, filepath.Join(fixture, redisFile), &entries)
		load(t, client, entries)
		service := start(t, b, "run")
		// The answers hold revisions and histories, which a quiet rebuild would not bring back.
		expectAll(t, service, answers)
		goOn(t, b, service)
	})
}

func TestStoredDevFolderOpensWhole(t *testing.T) {
	eachFormat(t, func(t *testing.T, _, dataDir string, answers map[string]json.RawMessage) {
		openFolder(t, dataDir, answers)
	})
}

// startDev returns also a binary that points at its servers.
func startDev(t *testing.T, b rig.Binary, dataDir string, args ...string) (*rig.Service, rig.Binary) {
	kafka, err := rig.FreeAddr()
	must.Succeed(t, err)
	redisAddr, err := rig.FreeAddr()
	must.Succeed(t, err)
	service := start(t, b, append([]string{"dev", "--data-dir", dataDir, "--kafka-listen", kafka, "--redis-listen", redisAddr}, args...)...)
	return service, b.With("SCORESTREAM_BROKERS="+kafka, "SCORESTREAM_REDIS="+redisAddr)
}

// openFolder expects the scores among some answers, but not their revisions: a folder need not hold the state.
func openFolder(t *testing.T, dataDir string, answers map[string]json.RawMessage) {
	service, b := startDev(t, binary, dataDir)
	for path, answer := range answers {
		if strings.HasSuffix(path, "/score") {
			body, _ := split(t, answer)
			expect(t, service, path, 200, body)
		}
	}
	goOn(t, b, service)
}

// split parts a score into its revision and all the rest.
func split(t *testing.T, data []byte) (body []byte, revision int64) {
	var score map[string]json.RawMessage
	must.Succeed(t, json.Unmarshal(data, &score))
	must.Succeed(t, json.Unmarshal(score["revision"], &revision))
	delete(score, "revision")
	body, err := json.Marshal(score)
	must.Succeed(t, err)
	return body, revision
}
