//go:build real

package faults

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/workload"
)

// blow is a fault that strikes one of three instances under load, or all of them, and leaves three.
type blow struct {
	name   string
	strike func(*deployment, *instance)
}

func blows() []blow {
	list := []blow{
		{"SIGTERM", func(d *deployment, i *instance) {
			d.stop(i)
			d.start()
		}},
		{"script cache flushed", func(d *deployment, _ *instance) { d.flushScripts() }},
		{"out of memory", func(d *deployment, _ *instance) { d.fillRedis()() }},
		{"partitions added", func(d *deployment, _ *instance) { d.addPartitions(pick(d, d.work.Inputs())) }},
		{"new rules", func(d *deployment, i *instance) {
			d.stop(i)
			d.deployRules(workload.SecondRules)
		}},
	}
	for _, s := range []struct {
		name string
		step
	}{{"Redis write", redisWrite}, {"publish", publish}, {"commit", commit}} {
		list = append(list,
			blow{"kill -9 after a " + s.name, func(d *deployment, i *instance) {
				d.spring(i.after(s.step))
				d.kill(i)
				d.start()
			}},
			blow{"frozen before a " + s.name, func(d *deployment, i *instance) {
				d.freeze(i, s.step)
				d.startLoad()
			}},
			blow{"lost reply to a " + s.name, func(d *deployment, i *instance) { d.loseReply(i, s.step) }},
			blow{"late " + s.name, func(d *deployment, i *instance) { d.delay(i, s.step).Release() }},
		)
	}
	for _, l := range losses {
		list = append(list, blow{"Redis " + l.name, func(d *deployment, _ *instance) { d.armed(l, true)() }})
	}
	for _, o := range outages {
		list = append(list, blow{o.name, func(d *deployment, i *instance) {
			heal := o.begin(i)
			time.Sleep(time.Duration(d.random.Int64N(int64(4 * time.Second))))
			heal()
		}})
	}
	return list
}

func pick[T any](d *deployment, choices []T) T { return choices[d.random.IntN(len(choices))] }

// TestSequences strikes at random, and does not wait for the recovery from one blow before the next.
// To play one again, give its seed to -seed.
func TestSequences(t *testing.T) {
	t.Parallel()
	end := time.Now().Add(*sequencesFor)
	var played atomic.Uint64
	var lanes sync.WaitGroup
	for range byLength(1, 2) {
		lanes.Go(func() {
			for first := true; first || time.Now().Before(end); first = false {
				seed := *seed + played.Add(1) - 1
				t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { playSequence(deploy(t, seed)) })
			}
		})
	}
	lanes.Wait()
}

func playSequence(d *deployment) {
	d.begin(3)
	d.startLoad()
	for range byLength(6, 10) {
		b, i := pick(d, blows()), pick(d, d.running)
		d.Logf("%s: %s", i.name, b.name)
		b.strike(d, i)
	}
	d.check()
}
