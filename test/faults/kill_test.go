//go:build real

package faults

import (
	"testing"

	"github.com/scorestream/scorestream/internal/testrig/proxy"
)

var killAfterTheRedisWrite = killAt("after the Redis write", publish, proxy.Rule{})

func TestKill(t *testing.T) {
	run(t,
		killAt("after the fetch", redisRead, proxy.Rule{}),
		killAt("before a dead letter", deadLetter, proxy.Rule{}),
		killAt("with some shards written", redisWrite, proxy.Rule{Reply: true}),
		killAfterTheRedisWrite,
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
