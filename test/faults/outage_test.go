//go:build real

package faults

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/proxy"
)

// outage takes a dependency away from an instance.
type outage struct {
	name string
	// cause is what /readyz must name.
	cause string
	begin func(*instance) (heal func())
}

var outages = []outage{
	{"Redis refuses", "Redis", func(i *instance) func() { return refuse(i.redis) }},
	{"Redis is silent", "Redis", func(i *instance) func() { return i.redis.Trap(proxy.Rule{}).Drop }},
	{"Kafka refuses", "", func(i *instance) func() { return refuse(i.kafka) }},
	{"Kafka is silent", "", func(i *instance) func() { return i.kafka.Trap(proxy.Rule{}).Drop }},
}

func refuse(p *proxy.Proxy) (heal func()) {
	p.Cut()
	return p.Heal
}

func TestOutage(t *testing.T) {
	var scenarios []scenario
	for _, o := range outages {
		scenarios = append(scenarios, scenario{o.name, func(d *deployment) {
			i := d.begin(1)
			d.startLoad()
			heal := o.begin(i)
			d.sitOut(i, o.cause)
			heal()
		}})
	}
	run(t, append(scenarios, scenario{"both, with a backlog larger than the memory cap", func(d *deployment) {
		i := d.begin(1)
		healRedis := refuse(i.redis)
		d.sendPadded(2 * memoryCap)
		d.sitOut(i, "Redis")
		healKafka := refuse(i.kafka)
		// In the long pass this outlasts the three minutes after which a loop that makes no step counts as dead.
		d.sitOutFor(i, "", byLength(3*time.Second, 190*time.Second))
		healRedis()
		healKafka()
		d.check()
		d.checkMemory(i)
	}})...)
}

func (d *deployment) sitOut(i *instance, cause string) {
	d.Helper()
	d.sitOutFor(i, cause, byLength(4*time.Second, 12*time.Second))
}

// sitOutFor watches an instance that cannot work: it must say so, live on, and be sparing with its log, its retries and its memory.
func (d *deployment) sitOutFor(i *instance, cause string, while time.Duration) {
	d.Helper()
	lines := func() int { return strings.Count(i.Logs(), "\n") }
	dials := func() int64 { return i.kafka.Dials() + i.redis.Dials() }
	began, linesBefore, dialsBefore := time.Now(), lines(), dials()
	d.await("/readyz to name "+cause, func() error {
		body := d.awaitStatus(i, "/readyz", http.StatusServiceUnavailable)
		return unless(strings.Contains(body, cause), "it says: %s", body)
	})
	for end := time.Now().Add(while); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
		for path, want := range map[string]int{"/readyz": http.StatusServiceUnavailable, "/healthz": http.StatusOK} {
			if status, body, err := i.Get(path); status != want {
				d.Fatalf("%s answers %d during the outage, %s: %v", path, status, body, err)
			}
		}
	}
	// A slow machine only loosens these.
	seconds := int64(time.Since(began).Seconds())
	logged, dialed := int64(lines()-linesBefore), dials()-dialsBefore
	d.Logf("in %d s it logged %d lines and opened %d connections", seconds, logged, dialed)
	if logged > 8+seconds/5 || dialed > 100+40*seconds {
		d.Error("that is a flood")
	}
	d.checkMemory(i)
}

func TestSignalDuringAnOutage(t *testing.T) {
	var scenarios []scenario
	for _, o := range outages {
		scenarios = append(scenarios, scenario{o.name, func(d *deployment) {
			i := d.begin(1)
			// The signal finds work in hand: written to Redis, and not yet published.
			trap := i.before(publish)
			d.spring(trap)
			o.begin(i)
			trap.Drop()
			d.send()
			d.stop(i)
			d.start()
		}})
	}
	run(t, append(scenarios, scenario{"at the start", func(d *deployment) {
		i := d.prepare()
		trap := i.redis.Trap(proxy.Rule{})
		d.launch(i)
		d.awaitSprung(trap)
		d.stop(i)
		d.begin(1)
	}})...)
}
