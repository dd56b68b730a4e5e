//go:build real

package release_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/cases"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

var yamlBlock = regexp.MustCompile("(?s)```yaml\n(.*?)```")

// releaseRules returns the release's rules files, and those in its manual.
func releaseRules(t *testing.T, release rig.Binary) map[string]string {
	t.Helper()
	source, err := rig.ReleaseSource()
	must.Succeed(t, err)
	starter, err := release.Run("rules", "init")
	must.Succeed(t, err)
	all := map[string]string{"defaults": "", "starter": starter.Stdout}
	must.Succeed(t, filepath.WalkDir(source, func(path string, entry fs.DirEntry, err error) error {
		switch name := strings.TrimPrefix(path, source); {
		case err != nil:
			return err
		case entry.Name() == "rules.yaml":
			all[name] = must.Read(t, path)
		case entry.Name() == "rules.md", entry.Name() == "scoring.md":
			all[name] = yamlBlock.FindStringSubmatch(must.Read(t, path))[1]
		}
		return nil
	}))
	return all
}

// mixedChanges returns changes whose values are listed, unlisted, unreadable, empty or absent.
func mixedChanges(t *testing.T) string {
	t.Helper()
	random := rand.New(rand.NewPCG(2026, 3))
	odd := []any{nil, "", "1 - High", 3, true, []any{"high", 7}, map[string]any{"value": "1"}}
	part := func(values [][]any) map[string]any {
		object := map[string]any{}
		for _, v := range values {
			if n := random.IntN(8); n > 1 {
				object[v[0].(string)] = v[1+random.IntN(len(v)-1)]
			} else if n == 1 {
				object[v[0].(string)] = odd[random.IntN(len(odd))]
			}
		}
		return object
	}
	var lines strings.Builder
	for i := range 2000 {
		must.Succeed(t, json.NewEncoder(&lines).Encode(map[string]any{
			"type": "change-request-updated", "change_id": i, "time": "2026-03-02T09:00:00Z",
			"fields": part([][]any{
				{"environment", "Production", "production", "staging", "dev"}, {"impact", "High", "medium", "Low", "none"},
				{"priority", "Urgent", "2 - High", "low"}, {"change_type", "Emergency", "major", "minor", "standard"},
				{"planned_start_date", "2026-03-02T15:00:00Z", "2026-03-07", "2026-12-24 10:00"}, {"created_at", "2026-03-01T08:00:00Z"},
				{"backout_plan", "Revert", "n/a"}, {"affected_users", 0, 2500, "20000"}, {"users", 5, 250}, {"title", "Move the database", "Rotate keys"},
			}),
			"survey": part([][]any{{"tested", "yes", "Partly", false}, {"downtime", "yes", "no"}, {"rollback_minutes", 5, 90}}),
		}))
	}
	return lines.String()
}

func TestTheReleasesRulesGiveTheSameRisks(t *testing.T) {
	release, err := rig.Release()
	must.Succeed(t, err)
	present, err := rig.Build()
	must.Succeed(t, err)
	compare := func(name, rules, events string) {
		var verdicts [2][]string
		for i, binary := range []rig.Binary{release, present} {
			result, err := binary.Run("score", "--rules="+rules, events)
			must.Succeed(t, err)
			for line := range strings.Lines(result.Stdout) {
				var s map[string]any
				if must.Succeed(t, json.Unmarshal([]byte(line), &s)); s["kind"] == "risk" {
					verdicts[i] = append(verdicts[i], fmt.Sprintln(s["change_id"], s["risk_score"], s["risk"], s["rules_version"]))
				}
			}
		}
		if len(verdicts[0]) == 0 || len(verdicts[0]) != len(verdicts[1]) {
			t.Fatalf("%s: the release gives %d risks, and this binary %d", name, len(verdicts[0]), len(verdicts[1]))
		}
		for i, want := range verdicts[0] {
			if verdicts[1][i] != want {
				t.Fatalf("%s: got %s, and the release gives %s", name, verdicts[1][i], want)
			}
		}
	}
	events, all := must.Write(t, t.TempDir(), "events.jsonl", mixedChanges(t)), releaseRules(t, release)
	if len(all) < 7 {
		t.Fatalf("found only %d rules files", len(all))
	}
	for name, text := range all {
		compare(name, must.Write(t, t.TempDir(), "rules.yaml", text), events)
	}
	outside, err := cases.All()
	must.Succeed(t, err)
	for _, c := range outside {
		if c.Name == "risk" || c.Name == "random" {
			compare(c.Name, c.Rules, c.Events)
		}
	}
}
