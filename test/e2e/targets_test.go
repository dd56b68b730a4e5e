package e2e

import (
	"encoding/json"
	"fmt"
	"maps"

	"github.com/scorestream/scorestream/test/rig/workload"
)

const targetScores = "target-score-updated"

// allPublished returns the data of each key's last record in both score topics.
func (d *deployment) allPublished() map[string]json.RawMessage {
	d.t.Helper()
	all := d.published(d.topic(workload.Scores))
	maps.Copy(all, d.published(d.topic(targetScores)))
	return all
}

// awaitMembers waits until so many instances share the input.
func (d *deployment) awaitMembers(n int) {
	d.t.Helper()
	d.eventually(func() error {
		groups, err := d.admin.DescribeGroups(d.t.Context(), d.load.Group())
		if g := groups[d.load.Group()]; err == nil && (g.State != "Stable" || len(g.Members) != n) {
			err = fmt.Errorf("the group is %s, with %d members", g.State, len(g.Members))
		}
		return err
	})
}
