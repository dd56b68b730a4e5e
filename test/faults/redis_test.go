//go:build real

package faults

import (
	"net/http"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/test/rig/workload"
)

// loss is a way for Redis to forget. arm is called at the moment to go back to, and returns the blow.
type loss struct {
	name string
	arm  func(*deployment) (strike func())
}

var (
	restartedEmpty = loss{"restarted empty", func(d *deployment) func() {
		return func() { d.must(d.redis.RestartEmpty()) }
	}}
	restored = loss{"restored from an old snapshot", func(d *deployment) func() {
		snapshot := get(d.redis.Snapshot())(d)
		return func() { d.must(d.redis.Restore(snapshot)) }
	}}
	flushed = loss{"flushed", func(d *deployment) func() {
		return func() { d.must(d.redis.Client.FlushAll(d.ctx).Err()) }
	}}
	// No connection breaks, as behind a managed Redis's own proxy, so only the data can tell.
	rolledBack = loss{"rolled back in silence", func(d *deployment) func() {
		dumps := get(dumpAll.Run(d.ctx, d.redis.Client, nil).StringSlice())(d)
		return func() {
			get(d.redis.Client.TxPipelined(d.ctx, func(tx redis.Pipeliner) error {
				tx.FlushAll(d.ctx)
				for i := 0; i < len(dumps); i += 2 {
					tx.Restore(d.ctx, dumps[i], 0, dumps[i+1])
				}
				return nil
			}))(d)
		}
	}}
	losses = []loss{restartedEmpty, restored, flushed, rolledBack}
)

var dumpAll = redis.NewScript(`
local dumps = {}
for _, key in ipairs(redis.call('KEYS', '*')) do
  dumps[#dumps + 1] = key
  dumps[#dumps + 1] = redis.call('DUMP', key)
end
return dumps`)

// armed returns the blow of a loss that will take at least a wave.
func (d *deployment) armed(l loss, busy bool) (strike func()) {
	blow := l.arm(d)
	d.flow()
	return func() {
		d.mark(busy)
		blow()
	}
}

func TestRedisLoss(t *testing.T) {
	var scenarios []scenario
	for _, l := range losses {
		scenarios = append(scenarios,
			scenario{l.name + " while idle, with no snapshots", func(d *deployment) {
				d.withoutSnapshots()
				d.begin(1)
				d.armed(l, false)()
				d.check()
				d.send()
			}},
			scenario{l.name + " under load", func(d *deployment) {
				d.begin(2)
				d.startLoad()
				d.armed(l, true)()
				d.flow()
			}},
		)
	}
	run(t, append(scenarios,
		rollbackBeforeAWrite,
		scenario{"restored while no instance runs", func(d *deployment) {
			i := d.begin(1)
			strike := d.armed(restored, false)
			d.stop(i)
			strike()
			d.send()
			d.start()
		}},
		scenario{"restored under an instance that has written nothing, and cannot reach Kafka", func(d *deployment) {
			first := d.begin(1)
			strike := d.armed(rolledBack, false)
			d.awaitAudit()
			d.stop(first)
			i := d.start()
			heal := refuse(i.kafka)
			d.awaitStatus(i, "/readyz", http.StatusServiceUnavailable)
			strike()
			d.expectHeld(i)
			heal()
		}},
		scenario{"flushed, and the group's offsets gone too", func(d *deployment) {
			d.withoutSnapshots()
			i := d.begin(1)
			strike := d.armed(flushed, false)
			d.stop(i)
			d.deleteGroup()
			strike()
			d.start()
		}},
		scenario{"restored with scores published and not committed", func(d *deployment) {
			i := d.begin(1)
			strike := restored.arm(d)
			trap := i.before(commit)
			d.spring(trap)
			d.kill(i)
			trap.Drop()
			d.mark(true)
			strike()
			d.start()
		}},
		scenario{"killed, and flushed again, during the rebuild", func(d *deployment) {
			d.withoutSnapshots()
			i := d.begin(1)
			strike := d.armed(flushed, false)
			trap := i.after(redisWrite)
			strike()
			d.awaitSprung(trap)
			d.expectHeld(i)
			if d.lag() == 0 {
				d.Error("the lag is 0 during the rebuild")
			}
			d.kill(i)
			next := d.prepare()
			trap = next.after(redisWrite)
			d.launch(next)
			d.awaitSprung(trap)
			d.expectHeld(next)
			flushed.arm(d)()
			trap.Release()
		}},
	)...)
}

var rollbackBeforeAWrite = scenario{"rolled back between a read and its write", func(d *deployment) {
	d.withoutSnapshots()
	i := d.begin(1)
	strike := d.armed(rolledBack, true)
	trap := i.before(redisWrite)
	d.spring(trap)
	strike()
	trap.Release()
}}

// expectHeld looks at a rebuild that stands still: an answer may be the current score or 503.
func (d *deployment) expectHeld(i *instance) {
	held := 0
	for key, want := range d.work.Recount(workload.FirstRules) {
		status, body, err := i.Get(workload.ScorePath(key))
		d.must(err)
		if status == http.StatusServiceUnavailable {
			held++
		} else if err := workload.Compare(want, body); err != nil {
			d.Fatalf("during the rebuild %s answers %d, %s: %v", key, status, body, err)
		}
	}
	if held == 0 {
		d.Fatal("during the rebuild no score is held")
	}
}

func TestRedisTrouble(t *testing.T) {
	run(t,
		scenario{"script cache flushed", func(d *deployment) {
			d.begin(2)
			d.flushScripts()
			d.check()
			d.startLoad()
			for range 4 {
				d.flushScripts()
				d.flow()
			}
		}},
		scenario{"out of memory, then freed", func(d *deployment) {
			i := d.begin(1)
			free := d.fillRedis()
			d.sitOut(i, "OOM")
			for key := range d.work.Recount(workload.FirstRules) {
				if status, body, err := i.Get(workload.ScorePath(key)); err != nil || status >= http.StatusInternalServerError {
					d.Fatalf("a full Redis should stay readable, and %s answers %d, %s: %v", key, status, body, err)
				}
			}
			free()
		}},
	)
}

func (d *deployment) flushScripts() { d.must(d.redis.Client.ScriptFlush(d.ctx).Err()) }

// fillRedis leaves room for a few more writes, so that memory runs out in the middle of the work.
func (d *deployment) fillRedis() (free func()) {
	client := d.redis.Client
	d.must(client.Set(d.ctx, "ballast", make([]byte, 16<<20), 0).Err())
	d.must(client.ConfigSet(d.ctx, "maxmemory", get(client.InfoMap(d.ctx, "memory").Result())(d)["Memory"]["used_memory"]).Err())
	d.await("Redis to refuse a write", func() error {
		d.send()
		return unless(strings.Contains(client.Info(d.ctx, "errorstats").Val(), "errorstat_OOM"), "it has refused none")
	})
	// Redis frees buffers by itself, which would end the shortage.
	d.must(client.ConfigSet(d.ctx, "maxmemory", "16mb").Err())
	return func() {
		d.must(client.Del(d.ctx, "ballast").Err())
		d.must(client.ConfigSet(d.ctx, "maxmemory", "0").Err())
		d.must(client.ConfigResetStat(d.ctx).Err())
	}
}
