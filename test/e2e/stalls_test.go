package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func (d *deployment) damageEntity(scan string) {
	d.t.Helper()
	for _, key := range d.redis.Keys(d.t.Context(), "*:entities").Val() {
		if d.redis.HExists(d.t.Context(), key, "scan/"+scan).Val() {
			must.Succeed(d.t, d.redis.HSet(d.t.Context(), key, "scan/"+scan, "these are not the bytes that were stored").Err())
			return
		}
	}
	d.t.Fatalf("there is no record of %s", scan)
}

func TestDamageIsRebuiltUnasked(t *testing.T) {
	for name, expire := range map[string]bool{"from the input": false, "from a snapshot": true} {
		t.Run(name, func(t *testing.T) {
			d := deploy(t)
			service := d.start(often)
			d.send(slices.Concat(violations("s", 0, 5, 100), violations("paged", 0, 400, 1000), violations("sound", 0, 1, 100))...)
			if d.awaitSnapshot(); expire {
				d.expireInput()
			}
			d.damageEntity("s")
			d.expectText(answer(service, "/v1/scans")(), "200 ", `"sound"`)
			d.expectScore(service, "scans/s", `{"compliance_score":95}`)

			d.damageEntity("s")
			d.send(violation("s", "new"), violation("sound", "new"))
			d.expectScore(service, "scans/s", `{"compliance_score":94}`)
			d.expectScore(service, "scans/sound", `{"compliance_score":98}`)

			pages := d.redis.Keys(t.Context(), "*}:p:*").Val()
			must.Succeed(t, d.redis.LSet(t.Context(), pages[0], 0, "not a run of records").Err())
			d.awaitText(answer(service, "/v1/scans/paged/violations?limit=500"), "200 ", `"v0"`, `"v399"`)
			d.send(dismissal("paged", "v7"))
			d.expectScore(service, "scans/paged", `{"compliance_score":60.1}`)
			d.run(0, "verify")

			d.stop(service)
			d.damageEntity("s")
			d.expectText(d.run(0, "delete", "scan/s", "--execute"), "Deleted scan/s")
			d.run(0, "verify")
		})
	}
}

func TestDamageThatCannotBeRebuiltHoldsUpOnlyItself(t *testing.T) {
	d := deploy(t)
	service := d.start(never)
	d.send(violation("s", "a"), violation("other", "a"), violation("sound", "a"))
	d.expireInput()
	d.damageEntity("s")
	d.damageEntity("other")
	d.send(violation("s", "b"), violation("other", "b"), violation("sound", "b"))
	d.expectScore(service, "scans/sound", `{"compliance_score":98}`)
	d.awaitText(answer(service, "/metrics"), "scorestream_abandoned_scores 2")
	d.expectText(answer(service, "/v1/scans/s/score")(), "503 ")
	d.expectText(answer(service, "/v1/status")(), "cannot be rebuilt")
	d.expectText(d.run(0, "status"), "Damaged       scan/other, scan/s", "cannot be rebuilt")
	d.expectText(d.run(0, "list"), "scan/sound", "damaged in Redis", "scan/other, scan/s")

	d.run(0, "delete", "scan/s", "--execute")
	if score, published := d.published(d.topic(workload.Scores))["scan/s"]; score != nil || !published {
		t.Errorf("the topic still has %s", score)
	}
	d.stop(service)
	service = d.start("--accept-gap")
	d.expectScore(service, "scans/other", `{"compliance_score":99,"incomplete":true}`)
	d.awaitStatus(func(s *ops.StatusResult) bool { return s.Abandoned+s.SetAside == 0 && len(s.Damaged) == 0 })
}

func TestRefusedDeadLettersStopNothingAndNoneIsLost(t *testing.T) {
	for name, fault := range map[string]struct {
		cause       string
		begin, heal func(*deployment)
	}{
		"too small": {
			"max.message.bytes",
			func(d *deployment) { d.configure(workload.DeadLetters, "max.message.bytes", "80") },
			func(d *deployment) { d.configure(workload.DeadLetters, "max.message.bytes", "1000000") },
		},
		"deleted": {
			"score-dead-letter",
			func(d *deployment) {
				_, err := d.admin.DeleteTopic(d.t.Context(), d.topic(workload.DeadLetters))
				must.Succeed(d.t, err)
			},
			func(d *deployment) { d.createTopics(workload.DeadLetters) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := deploy(t)
			d.stop(d.start())
			service := d.start(often, "--no-create-topics")
			d.send(violation("deleted", "a"))
			d.run(0, "delete", "scan/deleted", "--execute")
			fault.begin(d)
			sent := 0
			badThenGood := func() {
				t.Helper()
				sent++
				d.produce(d.topic(workload.Violations), "s", "junk")
				d.produce(d.topic(workload.Violations), "s", violation("deleted", fmt.Sprint(sent)))
				d.produce(d.topic(workload.Violations), "s", violation("s", fmt.Sprint(sent)))
				d.expectScore(service, "scans/s", fmt.Sprintf(`{"compliance_score":%d}`, 100-sent))
				d.awaitStatus(func(s *ops.StatusResult) bool {
					return s.Lag == int64(3*sent) && s.LettersOwed == s.Lag && s.LetterRefusal != ""
				})
			}
			d.awaitText(func() string { return d.run(0, "status") }, "Lag           0")
			badThenGood()
			d.expectText(d.run(0, "status"), "dead letters cannot be written", fault.cause)
			d.expectText(service.Logs(), "cannot write dead letters")
			d.expectText(answer(service, "/metrics")(), "scorestream_dead_letters_refused 1", "scorestream_ready 1")

			// The snapshot has passed the letters, and so has the Redis that is loaded from it.
			d.awaitSnapshot()
			service.Kill()
			d.loseRedis()
			service = d.start(often, "--no-create-topics")
			badThenGood()
			second := d.start(often, "--no-create-topics")
			badThenGood()
			d.stop(service)

			fault.heal(d)
			d.awaitQuiet()
			d.expectText(d.run(0, "dlq", "list"), "Dead letters: 6", "3 × value", "3 × scan_id")
			d.awaitText(answer(second, "/metrics"), "scorestream_dead_letters_refused 0")
		})
	}
}

func TestHandledDeadLettersStayHandled(t *testing.T) {
	d := deploy(t)
	service := d.start()
	for _, value := range []string{"junk", `{"scan_id":"s"}`, "junk", `{"scan_id":"s"}`} {
		d.produce(d.topic(workload.Violations), "s", value)
	}
	d.awaitQuiet()
	d.expectText(d.run(0, "dlq", "mark-handled"), "to mark as handled: 4", "--execute")
	d.expectText(d.run(1, "dlq", "mark-handled", "--origin=typo/0@1", "--execute"), "nothing was marked")
	d.expectText(d.run(0, "dlq", "mark-handled", "--reason=json", "--execute"), "Marked 2 ")
	first := d.records(d.topic(workload.Violations))[1]
	d.expectText(d.run(0, "dlq", "mark-handled", fmt.Sprintf("--origin=%s/%d@1", first.Topic, first.Partition), "--execute"), "Marked 1 ")

	d.stop(service)
	d.loseRedis()
	service = d.start()
	d.awaitQuiet()
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 1")
	d.expectText(d.run(0, "dlq", "list", "--include-handled"), "Dead letters: 4")
	d.run(0, "dlq", "mark-handled", "--execute")
	d.expectText(d.run(0, "status"), "Dead letters  0")
	d.awaitText(answer(service, "/v1/status"), `"dead_letters":0`)
}

func TestSeveritiesPastThe64thCountWhateverTheirOrder(t *testing.T) {
	d := deploy(t)
	service := d.start(never)
	for i := range 70 {
		d.produce(d.topic(workload.Violations), fmt.Sprint(i), fmt.Sprintf(`{"scan_id":"s","violation_id":%d,"severity":"odd%02d"}`, i, i))
	}
	d.send(violations("s", 0, 1, 2)...)
	const want = `{"compliance_score":50,"other_violations":7}`
	d.expectScore(service, "scans/s", want)
	before := answer(service, "/v1/scans/s/score")()
	d.stop(service)
	d.loseRedis()
	d.awaitText(answer(d.start(), "/v1/scans/s/score"), before)
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 0")
}
