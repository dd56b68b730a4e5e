package notify

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
)

// To show that nothing was sent, these tests cause one more message, and demand the whole list.

func lowTargets(receivers, more string) string {
	return "receivers: {" + receivers + "}\nalerts: [{name: Low, kind: target, match: 'prod/*', below: 80, recover_at: 85, " + more + "}]"
}

func TestOnlyCurrentScoresAreToldAndOnlyOnce(t *testing.T) {
	w, h := newWorld(t), newHook(t)
	config := lowTargets("hook: "+h.config(), "to: [hook]")
	w.score("prod/past", 70)
	w.score("prod/past", 90)
	w.score("test/other", 70)
	w.score("prod/a", 75)
	w.score("prod/a", 79)
	n := w.notify(config, false)
	await(w, "[firing target/prod/a 79]", h.list)

	for _, flap := range []int{84, 79, 80, 78, 84} {
		w.score("prod/a", flap)
	}
	n.stop()
	n = w.notify(config, false)
	_, err := ops.Replay(t.Context(), w.tool(), ops.ReplayRequest{}, true, noProgress)
	must.Succeed(t, err)
	_, err = ops.Republish(t.Context(), w.tool(), nil, true, noProgress)
	must.Succeed(t, err)
	w.awaitMetric(n, "firing", "Low", 1)
	w.score("prod/a", 85)
	await(w, "[firing target/prod/a 79 resolved target/prod/a 85]", h.list)

	w.score("prod/a", 79)
	await(w, "3", func() int { return len(h.list()) })
	must.Succeed(t, ops.Delete(t.Context(), w.tool(), schemas.Key{Kind: schemas.Target, ID: "prod/a"}))
	await(w, "[firing target/prod/a 79 resolved target/prod/a <nil>]", func() []string { return h.list()[2:] })
	if ids := h.idList(); len(slices.Compact(slices.Sorted(slices.Values(ids)))) != 4 {
		t.Errorf("four messages have the ids %q", ids)
	}
	n.stop()
	if left, err := n.lease.told.Read(t.Context()); err != nil || len(left) > 0 {
		t.Errorf("Redis still holds %s, %v", left, err)
	}
}

func TestLossOfRedis(t *testing.T) {
	w, h, late := newWorld(t), newHook(t), newHook(t)
	config := lowTargets("hook: "+h.config()+", late: "+late.config(), "to: [hook, late]")
	late.status.Store(http.StatusServiceUnavailable)
	n := w.notify(config, false)
	w.score("prod/stays", 79)
	await(w, "[firing target/prod/stays 79]", h.list)
	w.loseRedis()
	w.score("prod/recovers", 79)
	await(w, "[firing target/prod/stays 79 firing target/prod/recovers 79]", h.list)

	// Now the process goes too. Only what was told can show that 82 is still firing, and that 90 is news.
	n.stop()
	w.score("prod/stays", 82)
	w.score("prod/recovers", 90)
	w.loseRedis()
	n = w.notify(config, false)
	await(w, "[resolved target/prod/recovers 90]", func() []string { return h.list()[2:] })
	await(w, "82", func() any {
		return n.ledger.get(subject{owner: "Low", key: schemas.Key{Kind: schemas.Target, ID: "prod/stays"}}).Alert.Points
	})
	late.status.Store(0)
	ids := h.idList()
	await(w, fmt.Sprint(slices.Sorted(slices.Values([]string{ids[0], ids[2]}))), func() []string { return slices.Sorted(slices.Values(late.idList())) })
	if len(h.list()) != 3 || n.metric("firing", "Low") != 1 {
		t.Errorf("told %q, and %v are firing", h.list(), n.metric("firing", "Low"))
	}
}

func TestStopMakesTheCopyThatHasJustFailed(t *testing.T) {
	w, h := newWorld(t), newHook(t)
	between, err := proxy.Kafka(w.brokers)
	must.Succeed(t, err)
	t.Cleanup(between.Close)
	w.brokers = between.Addrs
	trap := between.Trap(proxy.Rule{Once: true, Match: func(r proxy.Request) bool { return bytes.Contains(r.Bytes, []byte(`"told":["hook"]`)) }})
	config := lowTargets("hook: "+h.config(), "to: [hook]")
	n := w.notify(config, false)
	w.score("prod/a", 79)
	await(w, "1", trap.Caught)
	n.stop()

	w.loseRedis()
	n = w.notify(config, false)
	w.awaitMetric(n, "firing", "Low", 1)
	w.score("prod/a", 90)
	await(w, "[firing target/prod/a 79 resolved target/prod/a 90]", h.list)
}

func TestSecondNotifierStandsByAndTakesOver(t *testing.T) {
	w, h := newWorld(t), newHook(t)
	config := lowTargets("hook: "+h.config(), "to: [hook]")
	first, second := w.notify(config, false), w.notify(config, false)
	w.score("prod/a", 79)
	await(w, "[firing target/prod/a 79]", h.list)
	if first.metric("active", "") != 1 || second.metric("active", "") != 0 {
		t.Error("the first should be active, and the second not")
	}
	first.stop()
	w.score("prod/a", 85)
	await(w, "[firing target/prod/a 79 resolved target/prod/a 85]", h.list)

	other := newHook(t)
	w.notify("name: other\n"+lowTargets("hook: "+other.config(), "to: [hook]"), false)
	w.score("prod/b", 79)
	await(w, "[firing target/prod/b 79]", other.list)
}

func TestDeadReceiverHoldsUpNoOtherAndGetsTheCurrentState(t *testing.T) {
	w, h, dead, chat := newWorld(t), newHook(t), newHook(t), newSlack(t)
	dead.status.Store(http.StatusBadGateway)
	chat.status.Store(http.StatusInternalServerError)
	const id = "prod/<!channel> & <http://x|*y*>\n@here"
	n := w.notify(lowTargets("hook: "+h.config()+", dead: "+dead.config()+", chat: {slack: {url_file: slack.url}}", "to: [dead, chat, hook]"),
		false, "slack.url", chat.url+"/services/secret-path")
	for i, score := range []int{79, 85, 79, 85, 79} {
		w.score(id, score)
		await(w, fmt.Sprint(i+1), func() int { return len(h.list()) })
	}
	w.score(id, 72)
	await(w, "72", func() any {
		return n.ledger.get(subject{owner: "Low", key: schemas.Key{Kind: schemas.Target, ID: id}}).Alert.Points
	})
	w.awaitMetric(n, "receiver_up", "chat", 0)
	if waiting := n.metric("waiting", "dead"); waiting > 1 || n.Ready() != nil {
		t.Errorf("%v wait for one key, and readiness is %v", waiting, n.Ready())
	}
	dead.status.Store(0)
	chat.status.Store(0)
	await(w, "[firing target/"+id+" 72]", dead.list)
	await(w, `[[FIRING] Low: target prod/&lt;!channel&gt; &amp; &lt;http://x|*y*&gt;\n@here scores 72, which is below 80.]`, chat.list)
	if log := n.logged(); !strings.Contains(log, "HTTP 500") || strings.Contains(log, "secret-path") || strings.Contains(log, hookSecret[6:20]) {
		t.Errorf("the log should give the cause, and no secret:\n%s", log)
	}
}

func TestOutageOfRedisLetsNoAlertLapse(t *testing.T) {
	w, alertmanager := newWorld(t), &standIn{}
	alertmanager.start(t, func(_ http.ResponseWriter, _ *http.Request, body []byte) {
		alertmanager.taken = append(alertmanager.taken, string(body))
	})
	w.score("prod/a", 79)
	n := w.notify(lowTargets("ops: {alertmanager: {urls: '"+alertmanager.url+"'}}", "to: ops"), false)
	w.awaitMetric(n, "sent_total", "ops", 1)
	w.redis.Close()
	w.awaitMetric(n, "active", "", 0)
	await(w, "true", func() bool { return strings.Contains(fmt.Sprint(n.Ready()), "Redis") })
	n.repeat()
	w.awaitMetric(n, "sent_total", "ops", 2)
	if repeated := alertmanager.list()[1]; !strings.Contains(repeated, `"score":"79"`) {
		t.Errorf("got %s", repeated)
	}
}

func TestAlertWaitsWithoutAnotherScore(t *testing.T) {
	w, h := newWorld(t), newHook(t)
	n := w.notify("receivers: {hook: "+h.config()+"}\nalerts:\n"+
		"- {name: Soon, kind: rollup, match: prod/, below: 80, for: 300ms, to: hook}\n- {name: Late, kind: target, below: 80, for: 1d, to: hook}", false)
	w.score("prod/a", 79)
	await(w, "[firing rollup/prod/ 79]", h.list)
	w.awaitMetric(n, "firing", "Late", 0)
}
