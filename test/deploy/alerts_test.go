//go:build real

package deploy_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

// series maps a series, less the prefix scorestream_ and the label job, to its values, one a minute, in promtool's notation.
type series map[string]string

type alertCase struct {
	alert, when string
	minute      int
	fires       bool
	series      series
}

const (
	a, b           = `{instance="a"}`, `{instance="b"}`
	fires, isQuiet = true, false
	lastCommit     = "last_commit_timestamp_seconds"
	latency        = "event_to_score_seconds_bucket"
	started        = "process_start_time_seconds"
)

var alertCases = []alertCase{
	{"Down", "nothing was ever scraped", 5, fires, nil},
	{"Down", "the last instance has gone", 10, fires, series{"ready" + a: "1x5 stale"}},
	{"Down", "one deployment of two has gone", 10, fires, series{`ready{namespace="x"}`: "1x5 stale", `ready{namespace="y"}`: "1x10"}},
	{"Down", "a pod was replaced", 10, isQuiet, series{"ready" + a: "1x5 stale", "ready" + b: "_x6 1x5"}},
	{"NotReady", "an outage lasts", 10, fires, series{"ready" + a: "1 0x10", "ready" + b: "1x10"}},
	{"NotReady", "an outage is short", 10, isQuiet, series{"ready" + a: "1x7 0x3"}},
	{"Restarting", "a crash loop", 10, fires, series{started + a: "1+60x5 stale", "ready" + a: "0x5 stale"}},
	{"Restarting", "one restart", 10, isQuiet, series{started + a: "1x5 300x5", "ready" + a: "1x10"}},
	{"Restarting", "another program restarts", 10, isQuiet, series{started + b: "1+60x10", "ready" + a: "1x10"}},
	{"NotCommitting", "one instance is stuck", 10, fires, series{lastCommit + a: "60x10", lastCommit + b: "0+60x10", "rebuilding_shards" + a: "0x10"}},
	{"NotCommitting", "an instance has just started", 10, isQuiet, series{lastCommit + a: "_x8 0 0 600"}},
	{"NotCommitting", "a rebuild holds commits", 10, isQuiet, series{lastCommit + a: "60x10", "rebuilding_shards" + a: "3x10"}},
	{"LagHigh", "topics add up", 11, fires, series{`lag{topic="x"}`: "6000x11", `lag{topic="y"}`: "6000x11"}},
	{"LagHigh", "instances do not add up", 11, isQuiet, series{"lag" + a: "6000x11", "lag" + b: "6000x11"}},
	{"LagHigh", "a burst", 11, isQuiet, series{"lag" + a: "0x5 900000x5"}},
	{"Slow", "a tenth is slow", 20, fires, series{latency + `{le="10"}`: "0+90x20", latency + `{le="60"}`: "0+100x20", latency + `{le="+Inf"}`: "0+100x20"}},
	{"Slow", "all is quick", 20, isQuiet, series{latency + `{le="10"}`: "0+90x20", latency + `{le="+Inf"}`: "0+90x20"}},
	{"Slow", "no events", 20, isQuiet, series{latency + `{le="10"}`: "0x20", latency + `{le="+Inf"}`: "0x20"}},
	{"OutboxBacklog", "scores pile up", 11, fires, series{"outbox_depth" + a: "2000x11", "rebuilding_shards" + a: "0x11"}},
	{"OutboxBacklog", "instances do not add up", 11, isQuiet, series{"outbox_depth" + a: "600x11", "outbox_depth" + b: "600x11"}},
	{"OutboxBacklog", "a rebuild holds scores", 11, isQuiet, series{"outbox_depth" + a: "2000x11", "rebuilding_shards" + a: "1x11"}},
	{"DeadLetters", "the first one", 5, fires, series{`dead_letters_total{cause="malformed"}`: "0x4 1"}},
	{"DeadLetters", "old ones, and a restart", 20, isQuiet, series{`dead_letters_total{cause="malformed"}`: "0 7x14 0x5"}},
	{"UnweightedSeverity", "the first score", 5, fires, series{"unweighted_scores_total" + a: "0x4 1"}},
	{"UnweightedSeverity", "none of late", 20, isQuiet, series{"unweighted_scores_total" + a: "0 7x20"}},
	{"StateLost", "a rewind", 5, fires, series{"rewinds_total" + a: "0x4 1"}},
	{"StateLost", "none of late", 20, isQuiet, series{"rewinds_total" + a: "0 1x20"}},
	{"LongRebuild", "it lasts", 16, fires, series{"rebuilding_shards" + a: "1x16"}},
	{"LongRebuild", "it ends", 16, isQuiet, series{"rebuilding_shards" + a: "16x10 0x6"}},
	{"LongRescore", "it lasts", 31, fires, series{"stale_scores" + a: "5x31"}},
	{"LongRescore", "it ends", 31, isQuiet, series{"stale_scores" + a: "5x20 0x11"}},
	{"RulesDiffer", "two versions", 6, fires, series{`rules_info{instance="a",version="1"}`: "1x6", `rules_info{instance="b",version="2"}`: "1x6"}},
	{"RulesDiffer", "one version", 6, isQuiet, series{`rules_info{instance="a",version="1"}`: "1x6", `rules_info{instance="b",version="1"}`: "1x6"}},
	{"RulesDiffer", "two deployments", 6, isQuiet, series{`rules_info{namespace="x",version="1"}`: "1x6", `rules_info{namespace="y",version="2"}`: "1x6"}},
	{"DeadLettersRefused", "one instance is refused", 6, fires, series{"dead_letters_refused" + a: "1x6", "dead_letters_refused" + b: "0x6"}},
	{"DeadLettersRefused", "a broker restarts", 6, isQuiet, series{"dead_letters_refused" + a: "0x3 1x3"}},
	{"SnapshotOld", "none is written", 80, fires, series{"snapshot_age_seconds" + a: "0+60x80"}},
	{"SnapshotOld", "the first event after a quiet week", 20, isQuiet, series{"snapshot_age_seconds" + a: "0x18 604800 604860"}},
	{"SnapshotOvertaken", "half the retention is used", 12, fires, series{"snapshot_retention_ratio" + a: "0+0.1x12"}},
	{"SnapshotOvertaken", "a first start on old topics", 6, isQuiet, series{"snapshot_retention_ratio" + a: "1 1 0.001x5"}},
	{"ScoresSetAside", "a rebuild lasts", 16, fires, series{"set_aside_scores" + a: "1x16"}},
	{"ScoresSetAside", "it ends", 16, isQuiet, series{"set_aside_scores" + a: "1x5 0x11"}},
	{"ScoresAbandoned", "the first one", 5, fires, series{"abandoned_scores" + a: "0x4 1"}},
	{"ScoresAbandoned", "it was deleted", 5, isQuiet, series{"abandoned_scores" + a: "1x4 0"}},
	{"NotifierInactive", "only one that stands by is left", 12, fires, series{"notify_active" + a: "1x5 stale", "notify_active" + b: "0x12"}},
	{"NotifierInactive", "the last one has gone", 12, fires, series{"notify_active" + a: "1x5 stale"}},
	{"NotifierInactive", "another takes over", 12, isQuiet, series{"notify_active" + a: "1x5 stale", "notify_active" + b: "0x5 1x7"}},
	{"NotifierInactive", "none was ever run", 12, isQuiet, series{"ready" + a: "1x12"}},
	{"NotifierNotReady", "an outage lasts", 6, fires, series{"notify_ready" + a: "0x6"}},
	{"NotifierNotReady", "an outage is short", 6, isQuiet, series{"notify_ready" + a: "1x3 0x3"}},
	{"NotifierReceiverDown", "it keeps failing", 11, fires, series{`notify_receiver_up{instance="a",receiver="r"}`: "0x11", "notify_active" + a: "1x11"}},
	{"NotifierReceiverDown", "it failed before a takeover", 11, isQuiet, series{`notify_receiver_up{instance="a",receiver="r"}`: "0x11", "notify_active" + a: "0x11"}},
	{"NotifierCopyFailing", "it lasts", 16, fires, series{"notify_copy_failing" + a: "1x16"}},
	{"NotifierCopyFailing", "a broker restarts", 16, isQuiet, series{"notify_copy_failing" + a: "1x2 0x14"}},
}

type object = map[string]any

// test counts the alerts that fire, so that no case has to repeat an annotation.
func (c alertCase) test() object {
	var inputs, want []object
	for name, values := range c.series {
		if !strings.HasPrefix(name, started) {
			name = "scorestream_" + name
		}
		inputs = append(inputs, object{"series": strings.Replace(name, "{", `{job="j",`, 1), "values": values})
	}
	if c.fires {
		want = []object{{"labels": "{}", "value": 1}}
	}
	return object{"name": c.alert + ": " + c.when, "interval": "1m", "input_series": inputs, "promql_expr_test": []object{{
		"expr":      fmt.Sprintf(`count(ALERTS{alertname="Scorestream%s",alertstate="firing"})`, c.alert),
		"eval_time": fmt.Sprintf("%dm", c.minute), "exp_samples": want,
	}}}
}

// writeYAML writes JSON, which is YAML too.
func writeYAML(t *testing.T, content object) string {
	t.Helper()
	data, err := json.Marshal(content)
	must.Succeed(t, err)
	path := filepath.Join(t.TempDir(), "file.yaml")
	must.Succeed(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestAlerts(t *testing.T) {
	t.Parallel()
	dir, err := filepath.Abs(filepath.Join(root, "deploy/prometheus"))
	must.Succeed(t, err)
	rules := filepath.Join(dir, "alerts.yaml")
	output(t, exec.Command("promtool", "check", "config", filepath.Join(dir, "prometheus.yml")))
	output(t, exec.Command("promtool", "check", "rules", "--lint-fatal", rules))

	var tests []object
	covered := map[bool][]string{}
	for _, c := range alertCases {
		tests = append(tests, c.test())
		covered[c.fires] = append(covered[c.fires], "Scorestream"+c.alert)
	}
	for _, outcome := range []bool{fires, isQuiet} {
		if got, want := slices.Compact(covered[outcome]), alertNames(t); !slices.Equal(got, want) {
			t.Errorf("the cases with fires=%t cover %v, want %v", outcome, got, want)
		}
	}
	output(t, exec.Command("promtool", "test", "rules", writeYAML(t, object{"rule_files": []string{rules}, "tests": tests})))
}
