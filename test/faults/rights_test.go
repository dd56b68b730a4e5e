//go:build real

package faults

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// TestRights recovers from a loss with no more rights than docs/reliability.md lists.
func TestRights(t *testing.T) {
	run(t, scenario{"as documented", func(d *deployment) {
		grant := func(topics []string, operations ...kadm.ACLOperation) {
			d.grant(acls().Topics(topics...).Operations(operations...))
		}
		grant(d.topics(), kadm.OpCreate, kadm.OpRead, kadm.OpWrite) // The test sends its events as the same user.
		grant([]string{d.topic("score-state"), d.topic("target-score-updated")}, kadm.OpCreate, kadm.OpRead, kadm.OpWrite)
		d.flags = append(d.flags, "--snapshot-every=1s")
		grant(append(d.work.Inputs(), d.topic(controlTopic)), kadm.OpDescribeConfigs)
		d.grant(acls().Groups(d.work.Group()).Operations(kadm.OpRead))
		d.restrict(d.redis)

		i := d.begin(2)
		d.armed(flushed, false)()
		d.flushScripts()
		d.deployRules(workload.SecondRules)
		d.send()
		d.check()
		if strings.Contains(strings.ToLower(i.Logs()), "authorization") {
			d.Error("Kafka refused something")
		}
	}}, scenario{"as they were before snapshots and targets", func(d *deployment) {
		// Once a topic has an ACL, the broker refuses whatever none allows. This user may create these, and not see them.
		d.grant(acls().Topics(d.topic("score-state"), d.topic("target-score-updated")).Operations(kadm.OpCreate))
		d.newWorkload(0)
		i := d.begin(1)
		d.await("a warning", func() error {
			return unless(strings.Contains(i.Logs(), "running without new snapshots"), "there is none")
		})
		d.armed(flushed, false)()
		d.send()
	}})
}

var documentedUser = regexp.MustCompile(`(?m)^ACL SETUSER scorestream .*$`)

// restrict makes the instances use the documented Redis user, to whom nothing may then be denied.
func (d *deployment) restrict(servers ...*rig.RedisServer) {
	page := get(os.ReadFile(filepath.Join(get(rig.Root())(d), "docs", "reliability.md")))(d)
	var command []any
	for word := range strings.FieldsSeq(string(documentedUser.Find(page))) {
		command = append(command, strings.Replace(word, ":NS:", ":"+d.namespace+":", 1))
	}
	if command == nil {
		d.Fatal("the page gives no Redis user")
	}
	d.flags = append(d.flags, "--redis-user=scorestream", "--redis-password=PASSWORD")
	for _, server := range servers {
		d.must(server.Client.Do(d.ctx, command...).Err())
		d.Cleanup(func() {
			if denied, err := server.Client.ACLLog(context.Background(), 1).Result(); err != nil {
				d.Error(err)
			} else if len(denied) > 0 {
				d.Errorf("Redis denied %+v", *denied[0])
			}
		})
	}
}

func acls() *kadm.ACLBuilder {
	return kadm.NewACLs().ResourcePatternType(kadm.ACLPatternLiteral).Allow("User:ANONYMOUS").AllowHosts("*")
}

func (d *deployment) grant(rights *kadm.ACLBuilder) {
	for _, result := range get(d.admin.CreateACLs(d.ctx, rights))(d) {
		d.must(result.Err)
	}
}
