//go:build real

package faults

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestRollingDeploy(t *testing.T) {
	run(t,
		scenario{"old and new instances side by side", func(d *deployment) {
			old := d.begin(2)
			d.startLoad()
			d.deployRules(workload.SecondRules)
			d.kill(old)
			restarted := d.start() // An old replica comes back, with the old file.
			d.flow()
			d.check()
			if !strings.Contains(restarted.Logs(), "superseded") {
				d.Error("the old replica gave no warning")
			}
			d.expectOneSwitch()
		}},
		scenario{"an old instance's write lands under the new rules", func(d *deployment) {
			old := d.begin(1)
			trap := d.delay(old, redisWrite)
			d.deployRules(workload.SecondRules)
			d.check()
			trap.Release()
		}},
		scenario{"Redis goes back to before the deploy, and only the old instance is left", func(d *deployment) {
			d.begin(1)
			strike := d.armed(restored, false)
			young := d.deployRules(workload.SecondRules)
			d.check()
			d.stop(young)
			strike()
			d.check()
			d.expectOneSwitch()
		}},
	)
}

func (d *deployment) deployRules(rules *workload.Rules) *instance {
	d.target.Rules = rules
	return d.start(d.rulesFlag(rules))
}

// expectOneSwitch wants each key's revisions under the new rules to be above all those under the old.
func (d *deployment) expectOneSwitch() {
	first := ""
	lastOld, firstNew := map[string]int64{}, map[string]int64{}
	for _, r := range d.read(workload.Scores) {
		var event struct {
			Data struct {
				Revision int64
				Rules    string `json:"rules_version"`
			}
		}
		d.must(json.Unmarshal(r.Value, &event))
		if first == "" {
			first = event.Data.Rules
		}
		key, revision := string(r.Key), event.Data.Revision
		if event.Data.Rules == first {
			lastOld[key] = max(lastOld[key], revision)
		} else if firstNew[key] == 0 || revision < firstNew[key] {
			firstNew[key] = revision
		}
	}
	for key, revision := range lastOld {
		if revision > firstNew[key] {
			d.Errorf("%q has revision %d under the old rules, after %d under the new", key, revision, firstNew[key])
		}
	}
}
