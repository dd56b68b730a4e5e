//go:build real

package faults

import (
	"bytes"
	"slices"

	"github.com/scorestream/scorestream/test/rig/proxy"
	"github.com/scorestream/scorestream/test/rig/workload"
)

const controlTopic, stateTopic = "score-control", "score-state"

// step is a request that the loop makes, known by what is on the wire. A trap that is never sprung
// fails its scenario, so a change of the product's requests cannot empty a test unnoticed.
type step struct {
	toRedis bool
	match   func(proxy.Request) bool
}

var (
	// Only a round asks by itself whether its shard is held, as it reads the entities that are new to it.
	redisRead  = step{true, func(r proxy.Request) bool { return r.Name == "exists" && mentions(r, "}:hold") }}
	redisWrite = step{true, func(r proxy.Request) bool { return mentions(r, `"kind":"compliance"`) && mentions(r, "}:outbox") }}
	rollUp     = step{true, func(r proxy.Request) bool { return mentions(r, `"kind":"rollup"`) && mentions(r, "}:outbox") }}

	publish       = kafkaStep("Produce", "."+workload.Scores)
	publishTarget = kafkaStep("Produce", workload.TargetScores)
	deadLetter    = kafkaStep("Produce", workload.DeadLetters)
	commit        = kafkaStep("OffsetCommit", "")
)

func kafkaStep(api, topic string) step {
	return step{match: func(r proxy.Request) bool { return r.Name == api && mentions(r, topic) }}
}

func mentions(r proxy.Request, text string) bool { return bytes.Contains(r.Bytes, []byte(text)) }

func (i *instance) trap(s step, rule proxy.Rule) *proxy.Trap {
	if rule.Match = s.match; s.toRedis {
		return i.redis.Trap(rule)
	}
	return i.kafka.Trap(rule)
}

// before holds a step's requests, and after their replies.
func (i *instance) before(s step) *proxy.Trap { return i.trap(s, proxy.Rule{}) }
func (i *instance) after(s step) *proxy.Trap  { return i.trap(s, proxy.Rule{Reply: true}) }

// spring sends waves until each of the traps holds something.
func (d *deployment) spring(traps ...*proxy.Trap) {
	d.Helper()
	const pollsPerWave = 10
	polls := 0
	d.await("a trap to be sprung", func() error {
		if polls++; polls%pollsPerWave == 1 {
			d.send()
		}
		return allSprung(traps)
	})
}

func (d *deployment) awaitSprung(traps ...*proxy.Trap) {
	d.Helper()
	d.await("a trap to be sprung", func() error { return allSprung(traps) })
}

func allSprung(traps []*proxy.Trap) error {
	return unless(!slices.ContainsFunc(traps, func(t *proxy.Trap) bool { return t.Caught() == 0 }), "no request has matched")
}
