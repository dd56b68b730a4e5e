//go:build real

package faults

import (
	"testing"

	"github.com/scorestream/scorestream/test/rig/proxy"
)

// Records go one at a time, so that no later one touches the score that was left unpublished.
var killAfterTheLastWrite = scenario{"after the Redis write of the last event", func(d *deployment) {
	victim := d.begin(1)
	trap := victim.before(publish)
	for trap.Caught() == 0 {
		d.must(d.sendSome(1))
		d.await("a score or a commit", func() error { return unless(trap.Caught() > 0 || d.lag() == 0, "there is neither") })
	}
	d.kill(victim)
	trap.Drop()
	d.start()
}}

func TestKill(t *testing.T) {
	run(t,
		killAt("after the fetch", redisRead, proxy.Rule{}),
		killAt("before a dead letter", deadLetter, proxy.Rule{}),
		killAt("with some shards written", redisWrite, proxy.Rule{Reply: true}),
		killAt("after the Redis write", publish, proxy.Rule{}),
		killAfterTheLastWrite,
		killAt("before a target is published", publishTarget, proxy.Rule{}),
		killAt("before a roll-up is stored", rollUp, proxy.Rule{}),
		killAt("after a roll-up is stored", rollUp, proxy.Rule{Reply: true}),
		killAt("after the publish", publish, proxy.Rule{Reply: true}),
		killAt("before the commit", commit, proxy.Rule{}),
		killAt("after the commit", commit, proxy.Rule{Reply: true}),
	)
}

// killAt sends nothing after the kill, so the successor must finish from what the dead instance left.
func killAt(name string, s step, rule proxy.Rule) scenario {
	return scenario{name, func(d *deployment) {
		victim := d.begin(1)
		trap := victim.trap(s, rule)
		d.spring(trap)
		d.kill(victim)
		trap.Drop()
		d.start()
	}}
}
