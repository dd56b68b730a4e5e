//go:build real

package faults

import (
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/scorestream/scorestream/test/rig/proxy"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// TestRetention has Kafka give up records of the topics that recovery rests on.
func TestRetention(t *testing.T) {
	run(t,
		scenario{"the state topic is compacted", func(d *deployment) {
			d.createTopic(d.topic(stateTopic), 2, map[string]*string{
				"cleanup.policy": new("compact"), "segment.ms": new("100"), "min.cleanable.dirty.ratio": new("0"), "delete.retention.ms": new("1000"),
			})
			i := d.begin(1)
			d.awaitSnapshots()
			d.startLoad()
			d.awaitCompaction()
			d.loseAll(true)
			d.flow()
			d.check()
			d.awaitSnapshots()
			d.stop(i)
			d.loseAll(false)
			d.start()
		}},
		scenario{"the state topic is deleted", func(d *deployment) {
			d.begin(2)
			d.awaitSnapshots()
			d.expireSaved()
			d.deleteStateTopic()
			d.flow()
			d.awaitSnapshots()
			d.check()
			d.loseAll(true)
		}},
		scenario{"the state topic is deleted, and Redis lost before the next snapshot", func(d *deployment) {
			i := d.begin(1)
			d.awaitSnapshots()
			d.stop(i)
			d.loseAll(false)
			d.deleteStateTopic()
			d.expectRefusal(d.launch(d.prepare()), "expired", "restore Redis")
		}}.thenRebuiltFromNothing(),
		scenario{"the state topic is deleted between a base's chunks and its manifest", func(d *deployment) {
			first := d.start("--snapshot-every=0")
			d.flow()
			d.stop(first)
			i := d.prepare()
			manifest := i.trap(stateStep(func(r proxy.Request) bool { return mentions(r, `"chunks":1`) }), proxy.Rule{Once: true})
			d.launch(i)
			d.awaitSprung(manifest)
			news := i.before(survey)
			d.awaitSprung(news)
			d.deleteStateTopic()
			d.createTopic(d.topic(stateTopic), 2, map[string]*string{"cleanup.policy": new("compact")})
			asked := news.Caught()
			manifest.Release()
			d.await("another look at the topics", func() error { return unless(news.Caught() > asked, "there was none") })
			restarts := strings.Count(i.Logs(), "partitions assigned")
			news.Release()
			d.await("the new topic to be noticed", func() error {
				return unless(strings.Count(i.Logs(), "partitions assigned") > restarts, "it has not been")
			})
			d.awaitSnapshots()
			d.loseAll(false)
		}},
		scenario{"the control topic expires", func(d *deployment) {
			old := d.begin(1)
			young := d.deployRules(workload.SecondRules)
			d.flow()
			d.expireControl()
			d.stop(old)
			d.stop(young)
			d.loseAll(false)
			d.start() // Its file has the first rules, which must not come back.
			d.send()
		}},
		scenario{"the control topic expires past an instance that was cut off", func(d *deployment) {
			old := d.begin(1)
			heal := refuse(old.kafka)
			d.target.Rules = workload.SecondRules
			young := d.launch(d.prepare(), d.rulesFlag(workload.SecondRules))
			d.flow()
			d.expireControl()
			heal()
			d.stop(young)
			d.send()
		}},
		scenario{"the control topic expires, with no snapshots", func(d *deployment) {
			d.withoutSnapshots()
			d.stop(d.begin(1))
			d.expireTopics(d.topic(controlTopic))
			d.expectRefusal(d.launch(d.prepare()), "expired", "--rules")
			d.start("--accept-gap")
			d.send()
		}},
		scenario{"an input log is cut short", func(d *deployment) {
			d.ownKafka(1)
			i := d.begin(1)
			truncate := d.armTruncation(d.topic(workload.Violations))
			d.flow()
			d.check()
			d.awaitSnapshots()
			truncate()
			d.expectRefusal(i, "Kafka has lost records", "restore the topic")
			// Now only the snapshots know how long the log was.
			d.deleteGroup()
			flushed.arm(d)()
			d.expectRefusal(d.launch(d.prepare()), "Kafka has lost records", "restore the topic")
			before := d.work.Recount(workload.FirstRules)
			d.expectIncomplete(d.start("--accept-gap"))
			d.flow() // These records take the offsets of the lost ones.
			d.awaitSnapshots()
			d.check()
			d.loseAll(false)
			// A scan that began after the gap lacks nothing.
			d.expectIncompleteWhere(d.running[0], func(key string) bool { _, old := before[key]; return old })
		}},
	)
}

// thenRebuiltFromNothing ends a scenario whose events are gone for good, with the operator's word and new events.
func (s scenario) thenRebuiltFromNothing() scenario {
	return scenario{s.name, func(d *deployment) {
		s.play(d)
		// That word starts a new history, in which scores may go back.
		d.newWorkload(someTargets)
		d.target = workload.Target{Shared: true}
		d.send()
		d.send()
		d.expectIncomplete(d.start("--accept-gap"))
	}}
}

// expectIncomplete wants every score to admit that it may lack events.
func (d *deployment) expectIncomplete(i *instance) {
	d.Helper()
	d.expectIncompleteWhere(i, func(string) bool { return true })
}

func (d *deployment) expectIncompleteWhere(i *instance, wanted func(key string) bool) {
	d.Helper()
	d.check()
	for key := range d.work.Recount(workload.FirstRules) {
		var score struct{ Incomplete bool }
		body := d.awaitStatus(i, workload.ScorePath(key), http.StatusOK)
		if d.must(json.Unmarshal([]byte(body), &score)); score.Incomplete != wanted(key) {
			d.Fatalf("%s should have incomplete %t: %s", key, wanted(key), body)
		}
	}
}

// awaitCompaction waits until the broker's cleaner has removed most chunks and manifests, with their tombstones.
func (d *deployment) awaitCompaction() {
	d.await("the cleaner", func() error {
		var kept, written [2]int64
		for _, r := range d.read(stateTopic) {
			kept[r.Partition], written[r.Partition] = kept[r.Partition]+1, r.Offset+1
		}
		return unless(2*kept[0] < written[0] && 2*kept[1] < written[1], "of %v records %v are left", written, kept)
	})
}

func (d *deployment) deleteStateTopic() {
	d.deleteTopic(stateTopic)
	d.catalog = nil
	d.useKafka(d.kafka) // A client does not follow a topic whose id has changed.
}

// expireControl empties the control topic, once the state topic has had time to copy it.
func (d *deployment) expireControl() {
	d.flow()
	d.awaitSnapshots()
	d.expireTopics(d.topic(controlTopic))
}

// expireTopics moves the start of every partition to its end, as retention does.
func (d *deployment) expireTopics(topics ...string) {
	d.expire(get(d.admin.ListEndOffsets(d.ctx, topics...))(d).Offsets())
}

func (d *deployment) expire(before kadm.Offsets) {
	get(d.admin.DeleteRecords(d.ctx, before))(d).Each(func(r kadm.DeleteRecordsResponse) { d.must(r.Err) })
}

// armTruncation returns a power cut, which takes from a topic's first partition all that is written from now on.
func (d *deployment) armTruncation(topic string) (truncate func()) {
	node := d.kafka.Nodes[0]
	segment := filepath.Join(node.LogDir(), topic+"-0", strings.Repeat("0", 20)+".log")
	size := get(os.Stat(segment))(d).Size()
	return func() {
		node.Kill()
		d.must(os.Truncate(segment, size))
		d.must(node.Restart())
		d.useKafka(d.kafka) // The old producer's sequence numbers are ahead of the log.
		d.await("the topics to be served", func() error {
			ends, err := d.admin.ListEndOffsets(d.ctx, d.topics()...)
			return cmp.Or(err, ends.Error())
		})
	}
}
