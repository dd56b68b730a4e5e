package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// scanNightly sends a report of ten rows, with one high finding for each rule, as a run of a target.
func (d *deployment) scanNightly(target string, rules ...string) {
	d.t.Helper()
	var results []string
	for _, rule := range rules {
		results = append(results, fmt.Sprintf(`{"ruleId":%q,"level":"error","message":{"text":"=title"}}`, rule))
	}
	d.run(0, "send", "--set", "target_id="+target, "--rows=10", d.file("report.sarif", `{"version":"2.1.0","runs":[{"results":[`+strings.Join(results, ",")+`]}]}`))
}

// expectPublished waits until a target's or a roll-up's last record has the members of want, or with "" is a tombstone.
func (d *deployment) expectPublished(key, want string) {
	d.t.Helper()
	d.eventually(func() error {
		data, found := d.published(d.topic(targetScores))[key]
		switch {
		case !found || (want == "") != (data == nil):
			return fmt.Errorf("%s is %q", key, data)
		case want == "":
			return nil
		}
		return workload.Compare([]byte(want), data)
	})
}

func (d *deployment) startNightly(args ...string) *rig.Service {
	service := d.start(args...)
	d.scanNightly("prod/web", "a", "b")
	d.scanNightly("prod/web", "b", "c", "d")
	d.scanNightly("lab/db", "a")
	d.awaitQuiet()
	d.expectPublished("rollup//", `{"compliance_score":85}`)
	return service
}

func TestOperatorsCommandsOnTargetsAndRollups(t *testing.T) {
	d := deploy(t)
	d.startNightly()
	d.expectText(d.run(0, "get", "target/prod/web"), "77.50, warning (last scan report-", "New: 2. Resolved: 1. Risk accepted: 0.")
	d.expectText(d.run(0, "get", "rollup", "/"), "85.00, good (worst prod/web at 77.50)", "1 warning, 1 good")
	if listed := d.run(0, "list", "--under", "prod"); !strings.Contains(listed, "3 violations, 2 new, 0 false positives, 1 resolved") || strings.Contains(listed, "lab/db") {
		t.Error(listed)
	}
	watch, err := rig.StartProcess(d.binary.Command("watch", "--from-beginning", "--rollup", "lab"))
	must.Succeed(t, err)
	defer watch.Kill()
	d.eventually(func() error {
		if out := watch.Stdout(); !strings.Contains(out, "worst lab/db at 92.50") || strings.Contains(out, "prod") {
			return fmt.Errorf("watch prints %q", out)
		}
		return nil
	})

	path := filepath.Join(t.TempDir(), "web.csv")
	d.run(1, "export", "target/typo", "--file", path)
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) > 0 {
		t.Errorf("a failed export left %v", left)
	}
	d.run(2, "export", "rollup/prod/")
	d.run(0, "export", "target/prod/web", "--file", path)
	rows, err := csv.NewReader(strings.NewReader(must.Read(t, path))).ReadAll()
	if must.Succeed(t, err); len(rows) != 5 {
		t.Fatalf("%q", rows)
	}
	d.expectText(strings.Join(rows[1], ","), ",high,resolved,false,false,a,'=title,", ",77.5,warning,10,false,")

	var replay ops.ReplayResult
	if d.runJSON(&replay, 0, "replay", "--to-earliest", "--target", "lab/db", "--execute"); replay.Known != 2 || replay.Changed != 0 || replay.Skipped != 7 {
		t.Errorf("%+v", replay)
	}
	d.expectText(d.run(0, "replay", "--republish", "--rollup", "lab/", "--execute"), "Published 1 scores")
	rules := d.file("rules.yaml", "compliance: {severities: {critical: 1, high: 0.5}}")
	d.expectText(d.run(0, "rescore", "--rules", rules, "--execute"), "5 of 5 scores move", "target  warning  good", "target/prod/web")
	d.expectPublished("rollup//", `{"compliance_score":90}`)

	d.run(2, "delete", "rollup/lab/")
	d.run(0, "delete", "target/lab/db", "--execute")
	d.expectPublished("target/lab/db", "")
	d.expectPublished("rollup/lab/", "")
	d.expectPublished("rollup//", `{"compliance_score":85,"total_rows_scanned":10}`)
	d.run(0, "verify")
}

func TestVerifyRepairsATargetAndARollup(t *testing.T) {
	d := deploy(t)
	d.stop(d.startNightly())
	d.alterEntity("target/prod/web", "\x04high\x03", "\x04high\x01")
	d.alterEntity("rollup/lab/", "92.5", "99.5")
	d.expectText(d.run(1, "verify"), "target/prod/web: ", "rollup/lab/: ")
	d.expectText(d.run(0, "verify", "--repair"), "target/prod/web: repaired", "rollup/lab/: repaired")
	d.run(0, "verify")
	d.expectText(d.run(0, "list"), "worst lab/db at 92.50", "worst prod/web at 77.50")
}

func TestAClosedScansEventStillReachesItsTarget(t *testing.T) {
	d := deploy(t)
	d.start("--retention=2s")
	inTarget := func(scan, id string) string { return strings.Replace(violation(scan, id), "{", `{"target_id":"t",`, 1) }
	d.send(inTarget("s", "a"), inTarget("gone", "b"))
	d.run(0, "delete", "scan/gone", "--execute")
	d.awaitSealed()
	d.expectText(d.run(1, "export", "scan/s"), "sealed")
	d.send(inTarget("s", "c"), inTarget("gone", "d"))
	d.expectPublished("target/t", `{"compliance_score":96}`)
	if letters := d.run(0, "dlq", "list"); strings.Count(letters, "still applies to its target") < 2 {
		t.Error(letters)
	}
	d.run(0, "verify")
}

func TestTargetsAndRollupsComeBackFromASnapshot(t *testing.T) {
	d := deploy(t)
	service := d.startNightly("--snapshot-every=1s")
	ends, err := d.admin.ListEndOffsets(t.Context(), d.load.Inputs()...)
	must.Succeed(t, err)
	_, err = d.admin.DeleteRecords(t.Context(), ends.Offsets())
	must.Succeed(t, err)
	d.eventually(func() error {
		if result, err := d.binary.Run("verify"); err != nil || result.Status != 0 || !strings.Contains(result.Stdout, "from a snapshot") {
			return fmt.Errorf("no snapshot has it all: %s, %w", result, err)
		}
		return nil
	})
	d.stop(service)
	d.loseRedis()
	d.start()
	d.scanNightly("prod/web", "b")
	d.expectPublished("target/prod/web", `{"compliance_score":92.5,"resolved":3,"new_violations":0}`)
	d.expectPublished("rollup//", `{"compliance_score":92.5,"total_rows_scanned":20}`)
}

func TestASubscriberWrittenForTheReleaseSeesNoDifference(t *testing.T) {
	release, err := rig.Release()
	must.Succeed(t, err)
	var lines []string
	for seed := range uint64(5) {
		for i, e := range randomStream(seed, "s") {
			// The release ignores these members.
			if e.members["target_id"], e.members["title"], e.members["note"] = "a/"+e.id, "T", "N"; e.members["time"] == nil {
				e.members["time"] = fmt.Sprintf("2025-03-02T10:00:%02dZ", i)
			}
			if !e.bad {
				lines = append(lines, e.String())
			}
		}
	}
	// Only what follows from the clock is masked. A change's worst case and open entries have tests of their own.
	clock := regexp.MustCompile(`"(revision|id|time)":("[^"]*"|\d+)`)
	var seen [2]map[string]string
	t.Run("services", func(t *testing.T) {
		for i, path := range []string{release.Path, binary.Path} {
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				d := deploy(t)
				d.binary.Path = path
				d.start()
				d.send(lines...)
				seen[i] = map[string]string{}
				for _, r := range d.records(d.topic(workload.Scores)) {
					if seen[i][string(r.Key)] = fmt.Sprint(r.Partition, r.Headers); !strings.HasPrefix(string(r.Key), "change/") {
						seen[i][string(r.Key)] += string(clock.ReplaceAll(r.Value, nil))
					}
				}
			})
		}
	})
	if len(seen[0]) < 25 || !maps.Equal(seen[0], seen[1]) {
		text, _ := json.MarshalIndent(seen, "", " ")
		t.Errorf("the release, and this binary: %s", text)
	}
}
