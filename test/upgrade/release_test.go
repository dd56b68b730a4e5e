package upgrade

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
)

const oneEvent = `{"scan_id":"one","violation_id":"v1","severity":"high","total_rows_scanned":10}`

func TestTheReleasesStateOpensWholeWithoutItsInput(t *testing.T) {
	d := newDeployment(t)
	old, answers := populate(t, d.old)
	stop(t, old)

	// The release then dies with a score that it has stored, and could not publish.
	between, err := proxy.Kafka(broker.Brokers)
	must.Succeed(t, err)
	defer between.Close()
	old = start(t, d.old, "run", "--brokers", between.Addrs[0])
	between.Trap(proxy.Rule{Match: func(r proxy.Request) bool { return r.Name == "Produce" }})
	d.produce(d.topics.Violations, oneEvent)
	if marks := d.awaitApplied(); marks == 0 {
		t.Fatal("the outbox is empty")
	}
	unpublished := ask(t, old, "/v1/scans/one/score", "/v1/scans")
	old.Kill()
	d.expireInput()
	before, formatOne := d.published(), dump(t, d.redis)

	service := start(t, d.present, "run", "--snapshot-every=1s")
	expectAll(t, service, answers)
	expectAll(t, service, unpublished)
	awaitSnapshot(t, d.redis)
	if unproved := d.prove(); unproved > 0 {
		t.Errorf("verify leaves %d scores unproved", unproved)
	}
	after := d.published()
	if want := bytes.TrimSpace(unpublished["/v1/scans/one/score"]); before["scan/one"] != nil || !bytes.Equal(after["scan/one"], want) {
		t.Errorf("the topic had %s and has %s, want none and then %s", before["scan/one"], after["scan/one"], want)
	}
	expectRevisions(t, before, after)
	for _, e := range readAll(t, d.redis) {
		if _, name, _ := strings.Cut(string(e.Key), "}:"); name == "entities:1" || strings.HasPrefix(name, "v:") || strings.HasPrefix(name, "r:") {
			t.Fatalf("%s of format 1 is left", e.Key)
		}
	}

	// From here on the snapshot holds it all, whatever Redis goes back to.
	for _, earlier := range [][]entry{formatOne, nil} {
		load(t, d.redis, earlier)
		expectAll(t, service, answers)
		awaitSnapshot(t, d.redis)
	}
	run(t, d.present, largeScan()+`{"type":"violation-detected","scan_id":"sealed","violation_id":"v2","severity":"high"}`, "send", "-")
	goOn(t, d.present, service)
	for _, path := range []string{"/v1/scans/large/score", "/v1/scans/sealed/score"} {
		expect(t, service, path, 200, answers[path])
	}
}

// expectRevisions holds the score topic to its promise: a revision has one body, and a later body a higher revision.
func expectRevisions(t *testing.T, before, after map[string]json.RawMessage) {
	t.Helper()
	for key, was := range before {
		if was == nil || after[key] == nil {
			if was != nil || after[key] != nil {
				t.Errorf("%s was %s, and is %s", key, was, after[key])
			}
			continue
		}
		_, earlier := split(t, was)
		if _, later := split(t, after[key]); later <= earlier && !bytes.Equal(was, after[key]) {
			t.Errorf("%s was %s, and is %s", key, was, after[key])
		}
	}
}

// crowded returns a scan whose 65th severity is the only one with a weight.
func crowded(scan string) string {
	var lines strings.Builder
	for i := range 64 {
		fmt.Fprintf(&lines, `{"scan_id":%q,"violation_id":"v%d","severity":"s%[2]d","total_rows_scanned":2}`+"\n", scan, i)
	}
	fmt.Fprintf(&lines, `{"scan_id":%q,"violation_id":"last","severity":"critical"}`+"\n", scan)
	return lines.String()
}

// sendMisread writes what the release rejects or ignores. It returns the answers that the release then gives, and the right ones.
func (d *deployment) sendMisread() (wrong, right map[string]json.RawMessage) {
	d.produce(d.topics.Violations, crowded("odd")+`{"scan_id":"triaged","violation_id":"fixed","severity":"critical","total_rows_scanned":10}
{"scan_id":"triaged","violation_id":"accepted","severity":"critical"}
{"scan_id":"web-1","target_id":"prod/web","violation_id":"v1","severity":"medium","total_rows_scanned":10,"title":"Open port","location":"main.tf:3"}
{"scan_id":"retimed","violation_id":"v1","severity":"critical","total_rows_scanned":10,"time":"2026-01-02T00:00:00Z"}
{"scan_id":"retimed","violation_id":"v1","severity":"medium","time":"2026-01-01T00:00:00Z"}`)
	d.produce(d.topics.Reviews, `{"scan_id":"triaged","violation_id":"fixed","status":"resolved"}
{"scan_id":"triaged","violation_id":"accepted","status":"risk_accepted","reviewer":"security"}`)
	d.produce(d.topics.Changes, `{"change_id":"retimed","fields":{"impact":"extreme"},"survey":{"tested":"no"},"time":"2026-01-02T00:00:00Z"}
{"change_id":"retimed","fields":{"impact":"high"},"time":"2026-01-01T00:00:00Z"}`)
	wrong = map[string]json.RawMessage{
		"/v1/scans/odd/score":       []byte(`{"compliance_score":100}`),
		"/v1/scans/triaged/score":   []byte(`{"compliance_score":80}`),
		"/v1/scans/retimed/score":   []byte(`{"compliance_score":95}`),
		"/v1/changes/retimed/score": []byte(`{"risk_score":79}`),
	}
	return wrong, map[string]json.RawMessage{
		"/v1/scans/odd/score":          []byte(`{"compliance_score":50}`),
		"/v1/scans/triaged/score":      []byte(`{"compliance_score":100,"resolved":1,"risk_accepted":1}`),
		"/v1/scans/retimed/score":      []byte(`{"compliance_score":90}`),
		"/v1/changes/retimed/score":    []byte(`{"risk_score":100}`),
		"/v1/scans/web-1/violations":   []byte(`{"items":[{"title":"Open port","location":"main.tf:3"}]}`),
		"/v1/targets/prod%2Fweb/score": []byte(`{"compliance_score":95}`),
		"/v1/rollups/prod%2F/score":    []byte(`{"compliance_score":95}`),
	}
}

func TestTwoInstancesTakeInWhatTheReleaseMisread(t *testing.T) {
	d := newDeployment(t)
	seal(t, d.old, []string{"sealed", "timed", "crowded"}, func() {
		d.produce(d.topics.Scans, `{"scan_id":"timed","status":"completed","total_rows_scanned":10,"time":"2026-01-01T00:00:00Z"}`)
		d.produce(d.topics.Violations, crowded("crowded")+`{"scan_id":"crowded","violation_id":"v0","severity":"s0"}`)
		d.produce(d.topics.Violations, `{"scan_id":"sealed","violation_id":"v1","severity":"critical","status":"resolved"}
{"scan_id":"sealed","violation_id":"v2","severity":"critical","total_rows_scanned":10}`)
	})
	old := start(t, d.old, "run")
	wrong, right := d.sendMisread()
	right["/v1/scans/sealed/score"] = []byte(`{"compliance_score":90,"resolved":1}`)
	right["/v1/scans/crowded/score"] = right["/v1/scans/odd/score"]
	right["/v1/scans/crowded"] = []byte(`{"sealed":true}`)
	run(t, d.old, largeScan()+`{"type":"change-request-updated","change_id":"unanswered","fields":{"impact":"high"}}`, "send", "-")
	run(t, d.old, "", "verify")
	expectAll(t, old, wrong)
	maps.Copy(right, ask(t, old, "/v1/scans/large/score"))
	stop(t, old)
	before := d.published()

	services := []*rig.Service{launch(t, d.present, "run", "--snapshot-every=1s"), launch(t, d.present, "run", "--snapshot-every=1s")}
	for _, service := range services {
		expectAll(t, service, right)
	}
	if unproved := d.prove(); unproved > 0 {
		t.Errorf("verify leaves %d scores unproved", unproved)
	}
	expectRevisions(t, before, d.published())

	// A snapshot also holds the records that the upgrade has replaced.
	awaitSnapshot(t, d.redis)
	d.expireInput()
	load(t, d.redis, nil)
	expectAll(t, services[0], right)
	d.prove()
}

func TestRepairCorrectsWhatTheUpgradeLeaves(t *testing.T) {
	d := newDeployment(t)
	seal(t, d.old, []string{"retimed"}, func() {
		d.produce(d.topics.Violations, `{"scan_id":"retimed","violation_id":"v1","severity":"critical","total_rows_scanned":10,"time":"2026-01-02T00:00:00Z"}
{"scan_id":"retimed","violation_id":"v1","severity":"medium","time":"2026-01-01T00:00:00Z"}`)
	})
	old := start(t, d.old, "run")
	d.produce(d.topics.Violations, `{"scan_id":"ahead","violation_id":"v1","severity":"critical","total_rows_scanned":10}
{"scan_id":"ahead","violation_id":"v2","severity":"critical","time":"2199-01-01T00:00:00Z"}`)
	d.awaitApplied()
	stop(t, old)

	service := start(t, d.present, "run")
	expect(t, service, "/v1/scans/retimed/score", 200, []byte(`{"compliance_score":95}`))
	expect(t, service, "/v1/scans/ahead/score", 200, []byte(`{"compliance_score":80}`))
	_, err := rig.Output(d.present.Command("verify"), time.Minute)
	if err == nil || !strings.Contains(err.Error(), "scan/retimed") || !strings.Contains(err.Error(), "scan/ahead") {
		t.Fatalf("verify must name both scans: %v", err)
	}
	run(t, d.present, "", "verify", "--repair")
	for _, id := range []string{"retimed", "ahead"} {
		expect(t, service, "/v1/scans/"+id+"/score", 200, []byte(`{"compliance_score":90}`))
	}
	expect(t, service, "/v1/scans/retimed", 200, []byte(`{"sealed":true}`))
	d.prove()
}

func TestAnOldReplicaStopsAndAdvancesNothing(t *testing.T) {
	d := newDeployment(t)
	expectStop := func(old *rig.Service) {
		t.Helper()
		result, err := old.Wait(time.Minute)
		if must.Succeed(t, err); result.Status != 1 || !strings.Contains(result.Stderr, "run a newer") {
			t.Fatalf("the release ended with %s", result)
		}
	}
	old := start(t, d.old, "run")
	d.produce(d.topics.Violations, oneEvent)
	d.awaitApplied()
	service := launch(t, d.present, "run")
	d.produce(d.topics.Reviews, `{"scan_id":"one","violation_id":"v1","status":"resolved"}`)
	expectStop(old)
	expect(t, service, "/v1/scans/one/score", 200, []byte(`{"compliance_score":100,"resolved":1}`))
	stop(t, service)

	d.produce(d.topics.Violations, `{"scan_id":"one","violation_id":"v2","severity":"high","status":"risk_accepted"}`)
	for _, stored := range [][]entry{dump(t, d.redis), nil} {
		load(t, d.redis, stored)
		d.expectNoChange(func() { expectStop(launch(t, d.old, "run")) })
	}
	expect(t, start(t, d.present, "run"), "/v1/scans/one/score", 200, []byte(`{"compliance_score":100,"resolved":1,"risk_accepted":1}`))
}

// expectNoChange watches Redis, the group's commits, and the topics that the release has.
func (d *deployment) expectNoChange(during func()) {
	d.t.Helper()
	look := func() []any {
		commits, err := kadm.NewClient(d.kafka).FetchOffsets(d.t.Context(), d.group)
		must.Succeed(d.t, err)
		return []any{readAll(d.t, d.redis), commits, d.ends(append(d.topics.Inputs(), d.topics.Scores, d.topics.DeadLetters, d.topics.Control)...)}
	}
	before := look()
	during()
	for i, after := range look() {
		if !reflect.DeepEqual(before[i], after) {
			d.t.Errorf("%+v became %+v", before[i], after)
		}
	}
}

func TestCommandsRefuseFormatOneAndChangeNothing(t *testing.T) {
	d := newDeployment(t)
	old := start(t, d.old, "run")
	d.produce(d.topics.Violations, oneEvent)
	d.awaitApplied()
	stop(t, old)
	rulesFile := must.Write(t, t.TempDir(), "rules.yaml", rules)
	d.expectNoChange(func() {
		for _, args := range [][]string{
			{"status"}, {"list"}, {"get", "scan/one"}, {"export", "scan/one"}, {"verify", "--repair"}, {"delete", "scan/one", "--execute"},
			{"replay", "--to-earliest", "--execute"}, {"replay", "--republish", "--execute"}, {"rescore", "--rules", rulesFile, "--execute"},
		} {
			result, err := d.present.Run(args...)
			if must.Succeed(t, err); result.Status == 0 || !strings.Contains(result.Stderr, "the state in Redis has format 1") {
				t.Errorf("%v: %s", args, result)
			}
		}
	})
	expect(t, start(t, d.old, "run"), "/v1/scans/one/score", 200, []byte(`{"compliance_score":92.5}`))
}

func TestTheReleasesDevFolderOpens(t *testing.T) {
	t.Parallel()
	dataDir := t.TempDir()
	old, b := startDev(t, release, dataDir, "--rules", must.Write(t, t.TempDir(), "rules.yaml", rules))
	run(t, b, events(), "send", "-")
	run(t, b, "", "verify")
	run(t, b, "", "delete", "scan/deleted", "--execute")
	answers := ask(t, old, "/v1/scans/open/score", "/v1/scans/unscored/score", "/v1/changes/CHG-1/score")
	old.Kill()
	openFolder(t, dataDir, answers)
}
