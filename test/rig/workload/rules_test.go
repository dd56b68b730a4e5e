package workload

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// With no server in the way, a difference here is in the rules files, the recount or the product's formulas.
func TestRecountAgreesWithTheScoreCommand(t *testing.T) {
	binary, err := rig.Build()
	must.Succeed(t, err)
	defer rig.RemoveBuilds()
	w := New(Options{Seed: 7, Scans: 300, Changes: 200})
	batch := w.Next(3000)
	w.Accept(batch)
	var file []byte
	for _, e := range batch.events {
		if e != nil {
			data := w.generator.data(e)
			data["type"], data["time"] = e.kind, w.generator.epoch.Add(time.Duration(e.at)*time.Millisecond)
			file = append(append(file, encode(data)...), '\n')
		}
	}

	for _, rules := range []*Rules{FirstRules, SecondRules} {
		path, err := rules.Write(t.TempDir())
		must.Succeed(t, err)
		cmd := binary.Command("score", "--rules", path, "-")
		cmd.Stdin = bytes.NewReader(file)
		output, err := rig.Output(cmd, time.Minute)
		must.Succeed(t, err)
		want := w.Recount(rules)
		if got := strings.Count(output, "\n"); got != len(want) {
			t.Errorf("%s rules: %d scores, want %d", rules.name, got, len(want))
		}
		for line := range strings.Lines(output) {
			var id struct {
				Scan   string `json:"scan_id"`
				Change string `json:"change_id"`
			}
			must.Succeed(t, json.Unmarshal([]byte(line), &id))
			key := "scan/" + id.Scan
			if id.Change != "" {
				key = "change/" + id.Change
			}
			if err := Compare(want[key], []byte(line)); err != nil {
				t.Fatalf("%s rules, %s: %v", rules.name, key, err)
			}
		}
	}
}
