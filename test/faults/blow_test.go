//go:build real

package faults

import (
	"slices"
	"time"

	"github.com/scorestream/scorestream/test/rig/proxy"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// moment is a step at which a blow can fall. Its weight is how often it is picked: the rare steps take longer to wait for.
type moment struct {
	name   string
	weight int
	step
}

var (
	workMoments = []moment{
		{"a read of Redis", 2, redisRead}, {"a Redis write", 12, redisWrite}, {"a publish", 6, publish}, {"a target's publish", 3, publishTarget},
		{"a roll-up", 3, rollUp}, {"a dead letter", 2, deadLetter}, {"a commit", 2, commit},
		{"a snapshot's cut", 2, cut}, {"a snapshot's read", 1, readShard}, {"a chunk", 2, writeChunk}, {"a manifest", 2, writeManifest},
		{"a snapshot's note", 2, noteSaved}, {"a pruning", 1, pruneManifest},
	}
	loadMoments = []moment{{"the start of a load", 1, beginLoad}, {"a loaded part", 2, loadPart}, {"loaded pages", 1, loadPages}, {"the end of a load", 1, endLoad}}
)

// blow is a fault that falls on an instance while a trap holds one of its requests. It ends the trap.
type blow struct {
	name   string
	weight int
	// reply says that the request is carried out first.
	reply  bool
	strike func(*sequence, *instance, *proxy.Trap)
}

// instanceBlows need no preparation, so they can also fall in the middle of a recovery.
var instanceBlows = []blow{
	{"lost reply to", 20, true, func(_ *sequence, _ *instance, t *proxy.Trap) { t.Drop() }},
	{"lost request for", 8, false, func(_ *sequence, _ *instance, t *proxy.Trap) { t.Drop() }},
	{"late request for", 20, false, func(s *sequence, _ *instance, t *proxy.Trap) {
		t.HangUp()
		s.within(3*time.Second, t.Release)
	}},
	{"kill -9 before", 2, false, (*sequence).killAndReplace},
	{"kill -9 after", 3, true, (*sequence).killAndReplace},
	{"SIGTERM during", 2, false, func(s *sequence, i *instance, t *proxy.Trap) {
		s.within(100*time.Millisecond, t.Release)
		s.stop(i)
		s.launch(s.prepare())
	}},
	{"frozen before", 4, false, func(s *sequence, i *instance, t *proxy.Trap) {
		wake := s.suspend(i)
		s.within(2*sequenceSessionTimeout, func() {
			t.Release()
			wake()
		})
	}},
	{"script cache flushed before", 4, false, func(s *sequence, _ *instance, t *proxy.Trap) {
		s.flushScripts()
		t.Release()
	}},
	outageBlow(outages[0]), outageBlow(outages[1]), outageBlow(outages[2]), outageBlow(outages[3]),
}

func outageBlow(o outage) blow {
	return blow{o.name + " after", 3, true, func(s *sequence, i *instance, t *proxy.Trap) {
		s.within(time.Second, o.begin(i))
		t.Release()
	}}
}

// deploymentBlows befall all instances.
var deploymentBlows = []blow{
	{"Redis out of memory before", 1, false, func(s *sequence, _ *instance, t *proxy.Trap) {
		s.within(100*time.Millisecond, t.Release)
		s.fillRedis()()
	}},
	{"partitions added during", 1, false, func(s *sequence, _ *instance, t *proxy.Trap) {
		s.addPartitions(pick(s.deployment, s.work.Inputs()))
		t.Release()
	}},
	{"new rules during", 1, false, func(s *sequence, i *instance, t *proxy.Trap) {
		s.target.Rules = workload.SecondRules
		s.flags = append(s.flags, s.rulesFlag(workload.SecondRules))
		s.killAndReplace(i, t)
	}},
}

func (s *sequence) killAndReplace(i *instance, t *proxy.Trap) {
	s.kill(i)
	t.Drop()
	s.launch(s.prepare())
}

// ambush is a trap for one request on every instance.
type ambush map[*instance]*proxy.Trap

func (s *sequence) ambush(m moment, reply bool) ambush {
	a := ambush{}
	for _, i := range s.running {
		a[i] = i.trap(m.step, proxy.Rule{Reply: reply, Once: true})
	}
	return a
}

// victim waits for an instance to walk into an ambush, and lets the others go.
func (s *sequence) victim(a ambush) (*instance, *proxy.Trap) {
	s.Helper()
	first := -1
	s.await("a trap to be sprung", func() error {
		first = slices.IndexFunc(s.running, func(i *instance) bool { return a[i] != nil && a[i].Caught() > 0 })
		return unless(first >= 0, "no request has matched")
	})
	victim := s.running[first]
	for i, trap := range a {
		if i != victim {
			s.within(0, trap.Release)
		}
	}
	return victim, a[victim]
}
