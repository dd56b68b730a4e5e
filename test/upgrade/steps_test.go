package upgrade

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
)

// step is a write of the upgrade: the first script, after some others, that has and lacks certain texts.
type step struct {
	name       string
	after      int
	has, lacks []string
}

func steps() []step {
	moves := []step{{name: "a move of violations", has: []string{"}:v:large"}}}
	if rig.Backend != "embedded" { // The embedded Redis gives a whole hash at once.
		moves = append(moves, step{name: "the next move", has: moves[0].has})
	}
	return slices.Concat(
		[]step{{name: "the change of some shards' format", after: 5, has: []string{"}:entities:1", "}:saving"}}},
		moves,
		[]step{
			{name: "the end of a shard's moves", has: []string{"task:migrate", "HDEL"}, lacks: []string{"scan/", "change/"}},
			{name: "the first pass over the input", has: []string{"p:/steps", "scan/retimed"}},
			{name: "the second pass", has: []string{"p:/steps", "target/prod/web"}},
			{name: "the release of some shards", after: 5, has: []string{"task:reread", "HDEL"}},
		})
}

// interrupted is a state of the release, and a way to stop its upgrade at any step.
type interrupted struct {
	*deployment
	between *proxy.Proxy
	answers map[string]json.RawMessage
}

// newInterrupted leaves in the input only what the release has misread, so that no reading of it can mend what a move has lost.
func newInterrupted(t *testing.T) *interrupted {
	u := &interrupted{deployment: newDeployment(t)}
	var old *rig.Service
	old, u.answers = populate(t, u.old)
	u.expireInput()
	_, right := u.sendMisread()
	maps.Copy(u.answers, right)
	u.awaitApplied()
	stop(t, old)
	var err error
	u.between, err = proxy.Redis(u.redis.Options().Addr)
	must.Succeed(t, err)
	t.Cleanup(u.between.Close)
	return u
}

// launch starts an instance that takes no snapshot, for the same reason.
func (u *interrupted) launch() *rig.Service {
	return launch(u.t, u.present, "run", "--redis", "redis://"+u.between.Addrs[0], "--snapshot-every=0")
}

// stopAt holds a step, or its reply, and all that comes after.
func (u *interrupted) stopAt(s step, reply bool) *proxy.Trap {
	seen := 0 // The proxy makes one call at a time.
	return u.between.Trap(proxy.Rule{Reply: reply, Match: func(r proxy.Request) bool {
		holds := func(text string) bool { return bytes.Contains(r.Bytes, []byte(text)) }
		if r.Name == "evalsha" && !slices.ContainsFunc(s.lacks, holds) && !slices.ContainsFunc(s.has, func(text string) bool { return !holds(text) }) {
			seen++
		}
		return seen > s.after
	}})
}

func (u *interrupted) await(service *rig.Service, trap *proxy.Trap, s step) {
	u.t.Helper()
	must.Succeed(u.t, service.Await(time.Minute, func() error {
		if trap.Caught() == 0 {
			return errors.New("the upgrade has not come to " + s.name)
		}
		return nil
	}))
}

// goOn hands over to an instance that takes snapshots, without which verify cannot judge the scores whose input is gone.
func (u *interrupted) goOn(service *rig.Service) {
	stop(u.t, service)
	service = start(u.t, u.present, "run", "--snapshot-every=1s")
	awaitSnapshot(u.t, u.redis)
	goOn(u.t, u.present, service)
}

func TestTheUpgradeSurvivesAKillAtEachStep(t *testing.T) {
	u := newInterrupted(t)
	for _, s := range steps() {
		trap := u.stopAt(s, true)
		service := u.launch()
		u.await(service, trap, s)
		service.Kill()
		trap.Drop()
	}
	service := u.launch()
	expectAll(t, service, u.answers)
	u.goOn(service)
}

// Each round takes Redis back to format 1 under the running service. It then lets one step and what follows it
// be written, takes Redis back to before that step, and lets the next step land on what is left.
func TestTheUpgradeSurvivesARollbackAtEachStep(t *testing.T) {
	u := newInterrupted(t)
	formatOne, all := dump(t, u.redis), steps()
	var service *rig.Service
	for i, s := range all {
		t.Log("undoing", s.name)
		trap := u.stopAt(s, false)
		if load(t, u.redis, formatOne); service == nil {
			service = u.launch()
		}
		u.await(service, trap, s)
		earlier := dump(t, u.redis)
		if i+1 < len(all) {
			next := u.stopAt(all[i+1], false)
			trap.Release()
			u.await(service, next, all[i+1])
			load(t, u.redis, earlier)
			next.Release()
		} else {
			trap.Release()
			expectAll(t, service, u.answers)
			load(t, u.redis, earlier)
		}
		expectAll(t, service, u.answers)
	}
	u.goOn(service)
}
