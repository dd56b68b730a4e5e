//go:build real

package faults

import (
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/proxy"
)

func TestGroup(t *testing.T) {
	run(t,
		scenario{"three instances join, leave and die", func(d *deployment) {
			first := d.begin(1)
			d.startLoad()
			second, third := d.start(), d.start()
			d.stop(first)
			d.catchUp()
			d.start()
			d.kill(second)
			d.launch(d.prepare()) // It joins a group that has yet to miss the dead one.
			d.catchUp()
			d.kill(third)
			d.catchUp()
		}},
		frozen("frozen before its Redis write", redisWrite),
		frozen("frozen before its publish", publish),
		frozen("frozen before its commit", commit),
		overtakenWrite,
	)
}

func frozen(name string, s step) scenario {
	return scenario{name, func(d *deployment) {
		sleeper := d.begin(3)
		d.startLoad()
		d.freeze(sleeper, s)
	}}
}

// freeze stops an instance at a step until the others have taken over and gone past it.
// The load ends first, so that nothing new mends what it does on waking.
func (d *deployment) freeze(i *instance, s step) {
	trap := i.before(s)
	d.spring(trap)
	wake := d.suspend(i)
	d.awaitGroup(len(d.running) - 1)
	d.stopLoad()
	d.flow()
	trap.Release()
	wake()
	d.awaitGroup(len(d.running))
}

// suspend is SIGSTOP. The instance may be killed before it is woken.
func (d *deployment) suspend(i *instance) (wake func()) {
	d.must(i.Signal(syscall.SIGSTOP))
	return func() { _ = i.Signal(syscall.SIGCONT) }
}

// One instance reads a scan, the other applies many events to it, and then the first one's write lands.
var overtakenWrite = scenario{"a write is overtaken by another instance's", func(d *deployment) {
	first, second := d.begin(1), d.start()
	traps := []*proxy.Trap{first.before(redisWrite), second.before(redisWrite)}
	client, batch := d.newClient(kgo.RecordPartitioner(kgo.ManualPartitioner())), d.work.Next(3*wave())
	// Partitions 0 and 1 have different owners. Not every record makes a write.
	rest, slow := batch.Records, -1
	for ; slow < 0; rest = rest[1:] {
		rest[0].Partition = 1
		d.produce(client, rest[0])
		d.await("a write or a commit", func() error {
			slow = slices.IndexFunc(traps, func(t *proxy.Trap) bool { return t.Caught() > 0 })
			return unless(slow >= 0 || d.lag() == 0, "there is neither")
		})
	}
	traps[1-slow].Release()
	d.produce(client, rest...)
	d.work.Accept(batch)
	d.catchUp(0)
	traps[slow].Release()
}}

// TestTakeover is the one test of timing, so it runs alone.
func TestTakeover(t *testing.T) {
	const promised = 15 * time.Second
	d := deploy(t, *seed)
	d.flags = nil
	d.kill(d.begin(2))
	killed := time.Now()
	d.flow()
	took := time.Since(killed)
	t.Logf("the dead instance's partitions were scored and committed again after %.1f s", took.Seconds())
	if took > promised {
		t.Errorf("the promise is %s", promised)
	}
	d.check()
}
