//go:build real

package faults

import (
	"slices"
	"testing"

	"github.com/scorestream/scorestream/test/rig/proxy"
)

// The steps of writing a snapshot.
var (
	cut       = step{true, func(r proxy.Request) bool { return hasWord(r, "RENAME") }}
	readShard = step{true, func(r proxy.Request) bool {
		return r.Name == "hscan" && (mentions(r, "}:saving") || mentions(r, "}:entities"))
	}}
	writeChunk    = stateStep(func(r proxy.Request) bool { return mentions(r, `"kind":`) })
	writeManifest = stateStep(func(r proxy.Request) bool { return mentions(r, `"positions":`) })
	noteSaved     = step{true, func(r proxy.Request) bool { return hasWord(r, "saved") }}
	pruneManifest = stateStep(func(r proxy.Request) bool { return mentions(r, "/manifest") && !mentions(r, `"positions":`) })
	pruneChunks   = stateStep(func(r proxy.Request) bool {
		return !mentions(r, "/manifest") && !mentions(r, "/control/") && !mentions(r, `"kind":`)
	})
)

// The steps of loading one.
var (
	beginLoad = step{true, func(r proxy.Request) bool { return hasWord(r, "task:restore") && hasWord(r, "task") }}
	loadPart  = step{true, func(r proxy.Request) bool { return hasWord(r, "task:restore") && mentions(r, `"kind":`) }}
	loadPages = step{true, func(r proxy.Request) bool { return hasWord(r, "task:restore") && hasWord(r, "RPUSH") }}
	endLoad   = step{true, func(r proxy.Request) bool {
		return hasWord(r, "task:restore") && hasWord(r, "HDEL") && !mentions(r, `"kind":`)
	}}
)

func stateStep(match func(proxy.Request) bool) step {
	return step{match: func(r proxy.Request) bool { return r.Name == "Produce" && mentions(r, stateTopic) && match(r) }}
}

// hasWord reports whether a word is an argument of a Redis command.
func hasWord(r proxy.Request, word string) bool { return mentions(r, "\r\n"+word+"\r\n") }

func TestKillWhileSaving(t *testing.T) {
	run(t,
		killSaving("after the cut", cut, proxy.Rule{Reply: true}),
		killSaving("while it reads the shard", readShard, proxy.Rule{Reply: true}),
		killSaving("after a chunk", writeChunk, proxy.Rule{Reply: true}),
		killSaving("after the manifest", writeManifest, proxy.Rule{Reply: true}),
		killSaving("after Redis has noted it", noteSaved, proxy.Rule{Reply: true}),
		killSaving("after old manifests are pruned", pruneManifest, proxy.Rule{Reply: true}),
		killSaving("after old chunks are pruned", pruneChunks, proxy.Rule{Reply: true}),
	)
}

// killSaving kills twice. The first successor must finish the snapshot, and the second has only what was left in Kafka.
func killSaving(name string, s step, rule proxy.Rule) scenario {
	return scenario{name, func(d *deployment) {
		d.begin(1)
		for _, then := range []func(){func() {}, func() { d.loseAll(true) }} {
			d.awaitSnapshots()
			victim := d.running[0]
			trap := victim.trap(s, rule)
			d.spring(trap)
			d.kill(victim)
			trap.Drop()
			then()
			d.start()
		}
	}}
}

func TestKillWhileLoading(t *testing.T) {
	run(t,
		killLoading("with some shards held", beginLoad),
		killLoading("after a part", loadPart),
		killLoading("after a large scan's pages", loadPages),
		killLoading("with some shards loaded", endLoad),
		killLoading("as it replays what came after", redisWriteAfterLoad),
	)
}

var redisWriteAfterLoad = step{true, func(r proxy.Request) bool { return redisWrite.match(r) && !hasWord(r, "task:restore") }}

func killLoading(name string, s step) scenario {
	return scenario{name, func(d *deployment) {
		first := d.begin(1)
		d.awaitSnapshots()
		d.stop(first)
		d.send()
		d.loseAll(false)
		victim := d.prepare()
		trap := victim.after(s)
		d.launch(victim)
		d.awaitSprung(trap)
		d.kill(victim)
		trap.Drop()
		d.start()
	}}
}

func TestSnapshots(t *testing.T) {
	run(t,
		lossAfterDeltas,
		lateSnapshot("a stalled writer's cut lands late", cut),
		lateSnapshot("a stalled writer's chunk lands late", writeChunk),
		lateSnapshot("a stalled writer's manifest lands late", writeManifest),
		lateSnapshot("a stalled writer's note in Redis lands late", noteSaved),
		scenario{"Redis is flushed again during the load", func(d *deployment) {
			i := d.begin(1)
			d.awaitSnapshots()
			trap := i.before(endLoad)
			d.loseAll(false)
			d.awaitSprung(trap)
			d.expectHeld(i)
			flushed.arm(d)()
			// The other instance sets the same task, which the first must not take for its own.
			other := d.prepare()
			parts := other.before(loadPart)
			d.launch(other)
			d.awaitSprung(parts)
			trap.Release()
			d.kill(other)
			parts.Drop()
		}},
		scenario{"Redis goes back to before a base that has pruned its own", func(d *deployment) {
			d.begin(2)
			d.awaitSnapshots()
			strike := d.armed(rolledBack, false)
			d.flow()
			d.awaitSnapshots()
			d.expireSaved()
			strike()
			d.flow()
			d.awaitSnapshots()
			d.loseAll(false)
		}},
	)
}

// Events that come after the loss repeat and review violations that only the snapshots hold.
var lossAfterDeltas = scenario{"all is lost but a base and its deltas", func(d *deployment) {
	d.begin(1)
	for chains := d.awaitSnapshots(); len(largest(chains)) < 3; chains = d.awaitSnapshots() {
		d.must(d.sendSome(40))
	}
	d.catchUp()
	d.loseAll(false)
	d.send()
}}

func largest(chains [shards][]*manifest) []*manifest {
	return slices.MaxFunc(chains[:], func(a, b []*manifest) int { return int(a[len(a)-1].Bytes - b[len(b)-1].Bytes) })
}

// lateSnapshot lets a writer wake in the middle of a snapshot, once its successor has written newer ones and the input has expired.
func lateSnapshot(name string, s step) scenario {
	return scenario{name, func(d *deployment) {
		sleeper := d.begin(1)
		d.awaitSnapshots()
		trap := sleeper.before(s)
		d.spring(trap)
		wake := d.suspend(sleeper)
		d.launch(d.prepare())
		for range 2 {
			d.flow()
			d.awaitSnapshots()
		}
		d.expireSaved()
		trap.Release()
		wake()
		d.awaitGroup(2)
		d.check()
		d.loseAll(false)
	}}
}
