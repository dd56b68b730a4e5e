//go:build real

package faults

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestBroker(t *testing.T) {
	run(t,
		scenario{"killed and restarted", func(d *deployment) {
			d.ownKafka(1)
			i := d.begin(2)
			d.startLoad()
			d.flow()
			d.kafka.Nodes[0].Kill()
			d.awaitStatus(i, "/readyz", http.StatusServiceUnavailable)
			d.must(d.kafka.Nodes[0].Restart())
			d.flow()
		}},
		scenario{"leaders change on three brokers", func(d *deployment) {
			d.ownKafka(3)
			d.begin(2)
			d.startLoad()
			before := d.restarts()
			for range byLength(1, 3) {
				d.rotateLeaders()
				d.flow()
			}
			coordinator := d.admin.FindGroupCoordinators(d.ctx, d.work.Group())[d.work.Group()]
			d.must(coordinator.Err)
			node := d.kafka.Nodes[coordinator.NodeID-1]
			node.Kill()
			d.flow()
			d.must(node.Restart())
			d.rotateLeaders()
			d.flow()
			if after := d.restarts(); after != before {
				d.Errorf("the loops were started again %d times", after-before)
			}
			if *long {
				d.freezeBroker(pick(d, d.kafka.Nodes))
			}
		}},
		scenario{"the first of --brokers accepts connections and hangs up", func(d *deployment) {
			i, dead := d.prepare(), d.prepare().kafka
			dead.Cut()
			i.kafka.Addrs = slices.Concat(dead.Addrs, i.kafka.Addrs)
			d.launch(i)
			d.awaitReady()
			d.send()
		}},
		unwritable("the score topic is unwritable", workload.Scores),
		scenario{"the score topic refuses every score as too large", func(d *deployment) {
			i, scores := d.begin(1), d.topic(workload.Scores)
			limit := func(bytes string) {
				setting := []kadm.AlterConfig{{Name: "max.message.bytes", Value: &bytes}}
				d.must(get(d.admin.AlterTopicConfigs(d.ctx, setting, scores))(d)[0].Err)
			}
			limit("100")
			d.startLoad()
			d.sitOut(i, "max.message.bytes")
			limit("2097152")
		}},
		unwritable("the dead-letter topic is unwritable", workload.DeadLetters),
	)
}

// restarts counts the failures and the assignments of all instances.
func (d *deployment) restarts() (n int) {
	for _, i := range d.running {
		n += int(d.metric(i, "scorestream_failures_total")) + strings.Count(i.Logs(), "partitions assigned")
	}
	return n
}

// freezeBroker leaves a broker that wakes up believing that it still leads its partitions.
func (d *deployment) freezeBroker(node *rig.KafkaNode) {
	d.must(node.Signal(syscall.SIGSTOP))
	d.flow()
	d.must(node.Signal(syscall.SIGCONT))
	d.flow()
}

// rotateLeaders makes the next replica of every partition its leader.
func (d *deployment) rotateLeaders() {
	var moves kadm.AlterPartitionAssignmentsReq
	topics := get(d.admin.ListTopics(d.ctx, d.topics()...))(d)
	topics.EachPartition(func(p kadm.PartitionDetail) {
		next := slices.Index(p.Replicas, p.Leader) + 1
		moves.Assign(p.Topic, p.Partition, slices.Concat(p.Replicas[next:], p.Replicas[:next]))
	})
	d.await("new leaders", func() error {
		_, err := d.admin.AlterPartitionAssignments(d.ctx, moves)
		_, electErr := d.admin.ElectLeaders(d.ctx, kadm.ElectPreferredReplica, topics.TopicsSet())
		now, listErr := d.admin.ListTopics(d.ctx, d.topics()...)
		now.EachPartition(func(p kadm.PartitionDetail) {
			err = cmp.Or(err, unless(p.Leader == moves[p.Topic][p.Partition][0], "%s/%d is still led by %d", p.Topic, p.Partition, p.Leader))
		})
		return cmp.Or(err, electErr, listErr)
	})
}

func unwritable(name, topic string) scenario {
	return scenario{name, func(d *deployment) {
		i := d.begin(1)
		// Once a topic has an ACL, the broker refuses whatever none allows.
		d.grant(acls().Topics(d.topic(topic)).Operations(kadm.OpRead, kadm.OpDescribeConfigs, kadm.OpDelete))
		d.startLoad()
		if topic == workload.DeadLetters {
			d.await("the log to name the topic", func() error {
				return unless(strings.Contains(i.Logs(), "cannot write dead letters"), "it does not")
			})
			d.awaitStatus(i, "/readyz", http.StatusOK)
		} else {
			d.sitOut(i, d.topic(topic))
		}
		d.stopLoad()
		if d.lag() == 0 {
			d.Error("the lag is 0 while output waits")
		}
		d.grant(acls().Topics(d.topic(topic)).Operations(kadm.OpWrite))
	}}
}
