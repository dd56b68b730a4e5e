//go:build real

package interop_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// Each rule matches only the very value that send.py gave.
const typedRules = `
risk:
  policies: [{name: typed, profile: typed}]
  profiles:
    typed:
      - {field: day, rules: [{is: "2026-03-02", score: 1}]}
      - {field: cost, rules: [{is: -1234.5, score: 1}]}
      - {field: start, rules: [{after: "2026-03-07T22:29:59Z", before: "2026-03-07T22:30:01Z", score: 1}]}
      - {field: tags, rules: [{is: größe, score: 1}]}
`

func TestPythonsSchemaRegistrySerializers(t *testing.T) {
	t.Parallel()
	venv, err := rig.Virtualenv("python-serializers", "serializers/requirements.txt")
	must.Succeed(t, err)
	registry := srfake.New(srfake.WithAuth("Basic " + base64.StdEncoding.EncodeToString([]byte("key:secret"))))
	defer registry.Close()
	rules := filepath.Join(t.TempDir(), "rules.yaml")
	must.Succeed(t, os.WriteFile(rules, []byte(typedRules), 0o600))
	d := deploy(t, "--rules", rules, "--event-mode", "binary",
		"--schema-registry", registry.URL(), "--schema-registry-user", "key", "--schema-registry-password", "secret")

	d.send(t, client{detector: []string{filepath.Join(venv, "bin/python"), "-B", "serializers/send.py"}}, "", registry.URL(), "key:secret")
	d.awaitLag(t, d.topic(workload.Violations), d.topic(workload.Changes))

	scores := map[string][]byte{}
	for _, r := range d.read(t, workload.Scores) {
		scores[string(r.Key)] = r.Value
	}
	for _, format := range []string{"avro", "json"} {
		for _, form := range []string{"prefix-plain", "prefix-binary", "header-plain", "header-binary"} {
			for kind, want := range map[string]string{"scan": `{"compliance_score":98.25}`, "change": `{"risk_score":100,"warnings":[]}`} {
				key := fmt.Sprintf("%s/%s-%s", kind, format, form)
				if err := workload.Compare([]byte(want), scores[key]); err != nil {
					t.Errorf("%s: %v", key, err)
				}
			}
		}
	}
	letters := d.read(t, workload.DeadLetters)
	for _, letter := range letters {
		if reason := workload.Header(letter, "scorestream.error.reason"); len(letters) != 2 || !strings.Contains(reason, "is Protobuf") {
			t.Errorf("%s is one of %d dead letters: %s", letter.Key, len(letters), reason)
		}
	}
}
