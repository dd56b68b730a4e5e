package notify

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/test/rig/must"
)

// byImpact makes a high impact Very High, and a low one whatever its points say.
func byImpact(low int) string {
	return fmt.Sprintf(`risk: {policies: [{name: All, profile: p}], profiles: {p: [{field: impact, rules: [{is: high, score: 10}, {is: low, score: %d}]}]}}`, low)
}

func (w *world) awaitSettled(n *running) {
	w.t.Helper()
	await(w, "0", func() (left int) {
		n.ledger.each(func(subject, *record) { left++ })
		return left
	})
}

func TestEchoEndsTheWriteBack(t *testing.T) {
	w := newWorld(t)
	w.enforce(byImpact(0))
	fresh, now := newDesk(w, tickets.Freshservice, 100), newDesk(w, tickets.ServiceNow, 100)
	config := "write_back:" + fresh.config("") + now.config("match: 'CHG*'")
	fresh.edit("40", map[string]any{"impact": 3, "risk": 1, "status": 6})
	fresh.edit("41", map[string]any{"impact": 3, "risk": 1, "status": 1})
	now.edit("a0", map[string]any{"impact": "1", "risk": "4", "state": "4"})
	now.edit("a1", map[string]any{"impact": "1", "risk": "4", "state": "-5"})

	dry := w.notify(config, false)
	w.awaitLog(dry, "change:CHN-41")
	w.awaitLog(dry, "change:CHGa1")
	if dry.stop(); len(fresh.list())+len(now.list()) > 0 {
		t.Fatal("it wrote without --execute")
	}
	fresh.throttle.Store(true)
	n := w.notify(config, true)
	await(w, "[41=4]", fresh.list)
	await(w, "[a1=1]", now.list)
	w.awaitMetric(n, "sent_total", "freshservice", 1)
	w.awaitSettled(n)
	fresh.edit("41", map[string]any{"impact": 1})
	now.edit("a1", map[string]any{"risk": "3"})
	await(w, "[41=4 41=1]", fresh.list)
	await(w, "[a1=1 a1=1]", now.list)
	if strings.Contains(n.logged(), ticketKey) {
		t.Error("the log shows the key")
	}
}

func TestRescoreKeepsWithinTheRateOfEachSystem(t *testing.T) {
	w := newWorld(t)
	w.enforce(byImpact(0))
	fresh, now := newDesk(w, tickets.Freshservice, 100), newDesk(w, tickets.ServiceNow, 200)
	const each = 7
	for i := range each {
		fresh.edit(fmt.Sprint(i+1), map[string]any{"impact": 1, "risk": 1})
		now.edit(fmt.Sprint("a", i), map[string]any{"impact": "3", "risk": "4"})
		now.edit(fmt.Sprint("b", i), map[string]any{"impact": "3", "risk": "4"})
	}
	n := w.notify("write_back:"+fresh.config("")+now.config("calls_per_minute: 180"), true)
	w.enforce(byImpact(7))
	w.awaitMetric(n, "sent_total", "freshservice", each)
	w.awaitMetric(n, "sent_total", "servicenow", 2*each)
	w.awaitSettled(n)
	if got := fmt.Sprint(slices.Sorted(slices.Values(fresh.list()))); got != "[1=3 2=3 3=3 4=3 5=3 6=3 7=3]" || len(now.list()) != 2*each {
		t.Errorf("wrote %s and %s", got, now.list())
	}
}

func TestWriteBackGivesUp(t *testing.T) {
	w := newWorld(t)
	w.enforce(byImpact(0))
	d := newDesk(w, tickets.ServiceNow, 6000)
	d.stubborn.Store(true)
	config := "write_back:" + d.config("calls_per_minute: 3000")
	n := w.notify(config, true)
	w.send(schemas.ChangeRequestUpdated, []byte(`{"change_id": "CHG1", "fields": {"sys_id": "gone", "impact": "high"}}`))
	w.awaitLog(n, "HTTP 404")
	d.edit("a", map[string]any{"impact": "1", "risk": "4"})
	w.awaitLog(n, "each time the ticket came back with another")
	await(w, "[gone is unknown a=1 a=1 a=1]", d.list)

	w.enforce(`risk: {floors: [{name: Own, level: high, when: {field: Risk, is: low}}]}`)
	await(w, "true", func() bool { return errors.Is(n.Ready(), ErrRulesReadRisk) })
	d.edit("b", map[string]any{"impact": "1", "risk": "4"})
	if err := w.prepare(config, true).Run(t.Context()); !errors.Is(err, ErrRulesReadRisk) || len(d.list()) != 4 {
		t.Errorf("a start under such rules gave %v, and the writes are %s", err, d.list())
	}
}

func TestRulesThatReadRisk(t *testing.T) {
	for text, want := range map[string]bool{
		"":          false,
		byImpact(0): false,
		`risk: {policies: [{name: A, survey: s}], surveys: {s: [{question: risk, rules: [{is: low, score: 1}]}]}}`: false,
		`risk: {policies: [{name: A, profile: p}], profiles: {p: [{field: RISK, rules: [{is: low, score: 1}]}]}}`:  true,
		`risk: {floors: [{name: A, level: high, when: {not: {field: impact, same_as: risk}}}]}`:                    true,
	} {
		rules, err := scoring.ParseRules([]byte(text))
		if must.Succeed(t, err); rules.ReadsRisk() != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
}

func TestPlan(t *testing.T) {
	w, key := &writeBack{system: tickets.ServiceNow}, schemas.Key{Kind: schemas.Change, ID: "CHG1"}
	const open = `{"sys_id": "a"}`
	wroteHigh := w.plan(read(key, []byte(`{"risk": "High", "submitted_risk": "Low"}`)), open, ticketState{}).next
	wroteHigh.Holds = wroteHigh.Risk
	for _, c := range []struct {
		score, fields string
		last          ticketState
		want          string
	}{
		{`"risk": "High", "submitted_risk": null`, open, ticketState{}, "High"},
		{`"risk": "High", "submitted_risk": "Low", "provisional": true, "incomplete": true`, open, ticketState{}, "High"},
		{`"risk": "Low", "submitted_risk": "High", "worst_case": {"risk_score": 9, "risk": "Low"}`, open, ticketState{}, "Low"},
		{`"risk": "Low", "submitted_risk": "High", "worst_case": {"risk_score": 30, "risk": "Medium"}`, open, ticketState{}, "worst case"},
		{`"risk": "Low", "submitted_risk": "High", "provisional": true`, open, ticketState{}, "provisional"},
		{`"risk": "Low", "submitted_risk": "High", "incomplete": true`, open, ticketState{}, "incomplete"},
		{`"risk": "High", "submitted_risk": "Extreme", "incomplete": true`, open, ticketState{}, "incomplete"},
		{`"risk": "Medium", "submitted_risk": "moderate"`, open, ticketState{}, "settled"},
		{`"risk": "Medium", "submitted_risk": 3`, open, ticketState{}, "settled"},
		{`"risk": null, "submitted_risk": "Low"`, open, ticketState{}, "nothing"},
		{`"risk": "High"`, `{"sys_id": "a", "status": "Cancelled"}`, ticketState{}, "settled"},
		{`"risk": "High"`, `{"sys_id": "../sys_user/1"}`, ticketState{}, "no usable sys_id"},
		// Before the echo, the ticket holds what was written, and not what was submitted.
		{`"risk": "High", "submitted_risk": "Low"`, open, wroteHigh, "nothing"},
		{`"risk": "Medium", "submitted_risk": "Low", "provisional": true`, open, wroteHigh, "provisional"},
		{`"risk": "Low", "submitted_risk": "Low"`, open, wroteHigh, "Low"},
	} {
		p, got := w.plan(read(key, []byte("{"+c.score+"}")), c.fields, c.last), "nothing"
		switch {
		case p.settled:
			got = "settled"
		case p.obstacle != "":
			got = p.obstacle
		case p.ticketID != "":
			got = p.next.Risk.String()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s with %s: got %s, want %s", c.score, c.fields, got, c.want)
		}
	}
}

func TestSuccessThatWroteNothingIsNoSuccess(t *testing.T) {
	for answer, want := range map[string]string{`{"result": {"risk": "4"}}`: "kept another Risk", "\n<html>Log in</html>": "a web page"} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, answer) }))
		config, err := parse(t, fmt.Sprintf("write_back: [servicenow: {url: %q, user: u, password_file: ticket.key}]", server.URL))
		must.Succeed(t, err)
		if err := config.writeBacks[0].set(t.Context(), "a", levelOf("high")); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gave %v", answer, err)
		}
		server.Close()
	}
}
