package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// devFolder is a data folder, and the addresses that dev serves it on.
type devFolder struct {
	*deployment
	dir  string
	args []string
}

func newDevFolder(t *testing.T) *devFolder {
	t.Parallel()
	kafka, err := rig.FreeAddr()
	must.Succeed(t, err)
	redis, err := rig.FreeAddr()
	must.Succeed(t, err)
	dir := t.TempDir()
	return &devFolder{
		deployment: &deployment{t: t, binary: binary.With("SCORESTREAM_BROKERS="+kafka, "SCORESTREAM_REDIS="+redis)},
		dir:        dir, args: []string{"dev", "--data-dir", dir, "--kafka-listen", kafka, "--redis-listen", redis},
	}
}

func (f *devFolder) open(args ...string) *rig.Service {
	f.t.Helper()
	service, err := f.binary.Start(append(f.args, args...)...)
	must.Succeed(f.t, err)
	f.t.Cleanup(service.Kill)
	rig.LogOnFailure(f.t, "dev", service.Logs)
	return service
}

func TestDevKeepsItsDataAcrossKill(t *testing.T) {
	f := newDevFolder(t)
	dev := f.open("--rules", f.file("rules.yaml", "compliance: {severities: {critical: 1, blocker: 2}}"))
	for round := 1; round <= 2; round++ {
		f.run(0, "send", f.file("events.jsonl", violation("s", fmt.Sprint(round))))
		dev.Kill()
		dev = f.open()
		f.expectScore(dev, "scans/s", fmt.Sprintf(`{"compliance_score":%g}`, 100-float64(round)/2))
	}
	f.run(0, "verify")
	f.expectText(f.run(1, "dev", "--data-dir", f.dir, "--listen=127.0.0.1:0", "--kafka-listen=127.0.0.1:0"), "another scorestream dev")
	f.stop(dev)
}

func TestDevRefusesANewerFolder(t *testing.T) {
	f := newDevFolder(t)
	must.Succeed(t, os.WriteFile(filepath.Join(f.dir, "format"), []byte("2\n"), 0o600))
	f.expectText(f.run(1, append(f.args, "--listen=127.0.0.1:0")...), `format "2"`, "newer release")
}

func TestDemoShowsScoresMoving(t *testing.T) {
	f := newDevFolder(t)
	dev := f.open("--demo")
	f.eventually(func() error {
		if out := dev.Stdout(); !strings.Contains(out, " 3 violations") || !strings.Contains(out, "change/CHG-") {
			return fmt.Errorf("the demo has shown only:\n%s", out)
		}
		return nil
	})
	f.expectText(dev.Stderr(), dev.URL)
	f.expectText(f.run(0, "dlq", "list"), "Dead letters: 0")
	f.run(0, "demo", "--for=300ms")
	f.stop(dev)
}

func TestTheReadmesEventGivesTheReadmesScore(t *testing.T) {
	f := newDevFolder(t)
	readme, err := os.ReadFile("../../README.md")
	must.Succeed(t, err)
	event := regexp.MustCompile(`echo '(.*)'`).FindSubmatch(readme)[1]
	score := regexp.MustCompile("(?s)```json\n(.*?), \"revision\"").FindSubmatch(readme)[1]
	dev := f.open("--demo")
	f.run(0, "send", f.file("event.json", string(event)))
	f.expectScore(dev, "scans/s1", string(score)+"}")
}
