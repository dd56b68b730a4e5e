//go:build real

package faults

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/proxy"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// survey is the look at all topics by which an instance notices that they have changed.
// kafka-go asks for them too, in an older version.
var survey = step{match: func(r proxy.Request) bool {
	return r.Name == "Metadata" && r.Version >= 12 && mentions(r, workload.DeadLetters) && mentions(r, controlTopic)
}}

func TestTopics(t *testing.T) {
	run(t,
		scenario{"partitions added under load", func(d *deployment) {
			d.begin(2)
			d.startLoad()
			for _, topic := range d.work.Inputs()[:2] {
				d.addPartitions(topic)
				d.flow()
			}
		}},
		scenario{"partitions added, and one instance hears of it late", func(d *deployment) {
			late, early := d.begin(2), d.running[1]
			trap := late.before(survey)
			d.awaitSprung(trap)
			assignments := strings.Count(early.Logs(), "partitions assigned")
			d.addPartitions(d.topic(workload.Violations))
			d.await("the other to rejoin", func() error {
				return unless(strings.Count(early.Logs(), "partitions assigned") > assignments, "it has not")
			})
			d.start() // The late one recovers again, now that Redis has positions for the new partitions.
			trap.Release()
			d.send()
		}},
		scenario{"a topic is missing at the start", func(d *deployment) {
			missing := d.topic(workload.Reviews)
			for _, topic := range slices.DeleteFunc(d.topics(), func(topic string) bool { return topic == missing }) {
				d.createTopic(topic, 2, nil)
			}
			d.sitOut(d.launch(d.prepare(), "--no-create-topics"), missing)
			d.createTopic(missing, 5, nil)
			d.send()
		}},
		scenario{"an input is deleted and created again", func(d *deployment) {
			i := d.begin(1)
			d.check()
			d.deleteTopic(workload.Violations) // The service creates it again.
			d.expectRefusal(i, "deleted and created again", "--namespace")
			d.useKafka(d.kafka) // A producer refuses a topic whose id has changed.
			// The new log is longer than the old one, so a stale position would skip some of it.
			d.send()
			d.send()
			d.expectRefusal(d.launch(d.prepare()), "deleted and created again", "--namespace")
			i = d.start("--accept-gap")
			d.check()
			d.stop(i)
			d.start() // A gap is accepted once.
			d.send()
		}},
		scenario{"the score topic is deleted and created again", func(d *deployment) {
			i := d.begin(1)
			d.awaitAudit()
			d.deleteTopic(workload.Scores)
			d.await("a warning with the remedy", func() error { return unless(strings.Contains(i.Logs(), "--republish"), "there is none") })
			d.command("replay", "--republish", "--execute")
			d.check()
			d.send()
		}},
		scenario{"retention passes the stored position", func(d *deployment) {
			i := d.begin(1)
			violations := d.topic(workload.Violations)
			id := get(d.admin.ListTopics(d.ctx, violations))(d)[violations].ID
			trap := i.before(kafkaStep("Fetch", string(id[:])))
			d.awaitSprung(trap)
			d.produce(d.client, d.work.Next(wave()).Records...)
			d.expireTopics(d.work.Inputs()...)
			d.send()
			trap.Release()
			d.expectRefusal(i, "expired", "restore Redis")
			d.start("--accept-gap")
		}},
		scenario{"retention takes only what Redis has", func(d *deployment) {
			i := d.begin(1)
			d.expireTopics(d.work.Inputs()...)
			d.stop(i)
			d.send()
			d.start()
		}},
		scenario{"a rebuild needs records that have expired", func(d *deployment) {
			d.withoutSnapshots()
			i := d.begin(1)
			d.expireTopics(d.work.Inputs()...)
			d.mark(false)
			flushed.arm(d)()
			d.expectRefusal(i, "expired", "restore Redis")
		}}.thenRebuiltFromNothing(),
	)
}

// addPartitions returns once one of the new partitions holds records.
func (d *deployment) addPartitions(topic string) {
	d.must(get(d.admin.CreatePartitions(d.ctx, 2, topic))(d).Error())
	d.await("records in the new partitions", func() error {
		d.client.ForceMetadataRefresh()
		d.send()
		ends, err := d.admin.ListEndOffsets(d.ctx, topic)
		end, _ := ends.Lookup(topic, int32(len(ends[topic])-1))
		return cmp.Or(err, unless(len(ends[topic]) > partitions && end.Offset > 0, "there are none"))
	})
}

// awaitAudit waits until every shard notes that the score topics have been compared with it, to their ends.
func (d *deployment) awaitAudit() {
	d.await("the audit", func() error {
		records := len(d.read(workload.Scores)) + len(d.read(workload.TargetScores))
		shards := get(d.redis.Client.Keys(d.ctx, "*:meta").Result())(d)
		for _, shard := range shards {
			audited := 0
			for field, offset := range get(d.redis.Client.HGetAll(d.ctx, shard).Result())(d) {
				if strings.Contains(field, workload.Scores) {
					audited += get(strconv.Atoi(offset))(d)
				}
			}
			if audited != records {
				return fmt.Errorf("%s has audited %d of %d records", shard, audited, records)
			}
		}
		return unless(len(shards) > 0, "there is no shard")
	})
}

func (d *deployment) deleteTopic(name string) { get(d.admin.DeleteTopic(d.ctx, d.topic(name)))(d) }

func (d *deployment) deleteGroup() {
	d.await("the group to be deleted", func() error {
		_, err := d.admin.DeleteGroup(d.ctx, d.work.Group())
		return err
	})
}
