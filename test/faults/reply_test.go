//go:build real

package faults

import (
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/proxy"
)

func TestLostReply(t *testing.T) {
	lost := func(name string, s step) scenario {
		return scenario{name, func(d *deployment) {
			i := d.begin(1)
			for range 3 {
				d.loseReply(i, s)
				d.catchUp()
			}
		}}
	}
	run(t, lost("to a Redis write", redisWrite), lost("to a publish", publish), lost("to a dead letter", deadLetter), lost("to a commit", commit))
}

func (d *deployment) loseReply(i *instance, s step) {
	trap := i.after(s)
	d.spring(trap)
	trap.Drop()
}

func TestLateRequest(t *testing.T) {
	run(t,
		scenario{"a publish lands after a newer one", func(d *deployment) {
			i := d.begin(1)
			late := d.delay(i, publish)
			d.check()
			late.Release()
			d.await("the score to be sent again", func() error {
				return unless(d.metric(i, "scorestream_scores_republished_total") > 0, "none was")
			})
		}},
		scenario{"a publish lands while no instance runs", func(d *deployment) {
			i := d.begin(1)
			late := d.delay(i, publish)
			d.check()
			d.kill(i)
			late.Release()
			if d.verdict(time.Millisecond) == nil {
				d.Fatal("the late publish left no stale score")
			}
			d.start()
		}},
		scenario{"a Redis write lands after a newer one", func(d *deployment) { d.delay(d.begin(1), redisWrite).Release() }},
		scenario{"a commit lands after a newer one", func(d *deployment) { d.delay(d.begin(1), commit).Release() }},
	)
}

// delay keeps one request back until the instance has made it again and gone past it.
func (d *deployment) delay(i *instance, s step) *proxy.Trap {
	trap := i.trap(s, proxy.Rule{Once: true})
	d.spring(trap)
	trap.HangUp()
	d.flow()
	d.flow()
	return trap
}
