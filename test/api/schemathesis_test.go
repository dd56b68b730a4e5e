//go:build schemathesis

package api

import (
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// Schemathesis makes up valid and invalid requests from the OpenAPI document, and holds the answers against it.
func TestSchemathesisFindsNoDisagreement(t *testing.T) {
	venv, err := rig.Virtualenv("schemathesis", "testdata/schemathesis/requirements.txt")
	must.Succeed(t, err)
	config, err := filepath.Abs("testdata/schemathesis/config.toml")
	must.Succeed(t, err)
	c := newDeployment().start(t, "--rules", "testdata/rules.yaml")
	// The document's examples and the configuration name these, so that not every answer is a 404.
	c.addScan("nightly")
	c.run("nightly", 1, "1", "v1")
	c.send(change("nightly", object{"impact": "high"}, nil))
	c.await("/v1/changes/nightly/score", `{}`)

	// The stream is left out, since its answer never ends.
	run := exec.Command(filepath.Join(venv, "bin/python"), "-m", "schemathesis.cli", "--config-file", config, "--no-color", "run", "--exclude-path=/v1/stream", c.service.URL+"/openapi.json")
	run.Dir = t.TempDir()
	result, err := rig.Run(run, 8*time.Minute)
	if err != nil || result.Status != 0 {
		t.Errorf("status %d: %v", result.Status, err)
	}
	t.Log(result.Stdout + result.Stderr)
}
