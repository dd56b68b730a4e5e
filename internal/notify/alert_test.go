package notify

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
	"github.com/scorestream/scorestream/test/rig/must"
)

func parseAlert(t *testing.T, members string) *alert {
	config, err := parse(t, "receivers: {hook: {webhook: {url: 'http://127.0.0.1', secret_file: hook.secret}}}\nalerts: [{name: A, to: hook, "+members+"}]")
	must.Succeed(t, err)
	return config.alerts[0]
}

// Each score comes a minute after the last. A ? marks an incomplete one, and a ~ that of a running scan.
// The statuses are the first letters of firing and resolved.
func TestAdvance(t *testing.T) {
	for _, c := range []struct{ alert, scores, want string }{
		{"kind: target, below: 80", "80 79.99 null 80 null 0 deleted", "-ffrrfr"},
		{"kind: target, below: 80, recover_at: 85", "82 79 84.99 79 85 82", "-fffrr"},
		{"kind: target, below: 80, for: 2m", "70 70 80 70 70 70 90 70", "-----frr"},
		{"kind: target, below: 80, for: 2m", "70 null null 70", "---f"},
		{"kind: target, below: 80, for: 2m", "70 99? 70", "--f"},
		{"kind: rollup, below: 80", "99? 70? 99? 99", "-ffr"},
		{"kind: scan, below: 80", "10~ 10 90", "-fr"},
		{"kind: change, risk_at_least: High", "Medium High Very_High null Low? Medium", "-ffffr"},
	} {
		a, s, got := parseAlert(t, c.alert), alertState{}, ""
		for i, word := range strings.Fields(c.scores) {
			value, status := strings.TrimRight(word, "?~"), "completed"
			if strings.HasSuffix(word, "~") {
				status = "running"
			}
			score := `"compliance_score": ` + value
			if a.kind == schemas.Change && value != "null" {
				score = fmt.Sprintf(`"risk_score": 50, "risk": %q`, value)
			}
			r := read(schemas.Key{Kind: a.kind, ID: "a"}, fmt.Appendf(nil, `{%s, "scan_status": %q, "incomplete": %t, "revision": %d}`, score, status, strings.HasSuffix(word, "?"), i+1))
			r.deleted = word == "deleted"
			s = a.advance(s, r, 0, time.Unix(int64(60*i), 0), "")
			got += cmp.Or(string(s.Status), "-")[:1]
			if r.Incomplete && s.Status == firing && !strings.Contains(s.Summary, "incomplete") {
				t.Errorf("the summary hides that the score is incomplete: %s", s.Summary)
			}
		}
		if got != c.want {
			t.Errorf("%s on %s: got %s, want %s", c.alert, c.scores, got, c.want)
		}
	}
}

func TestReliefBetweenTwoLooksRestartsTheWait(t *testing.T) {
	a, key := parseAlert(t, "kind: target, below: 80, for: 1m"), schemas.Key{Kind: schemas.Target, ID: "a"}
	waiting := a.advance(alertState{}, read(key, []byte(`{"compliance_score": 70, "revision": 5}`)), 0, time.Unix(0, 0), "")
	for recovered, want := range map[int64]status{4: firing, 6: ""} {
		if s := a.advance(waiting, read(key, []byte(`{"compliance_score": 70, "revision": 7}`)), recovered, time.Unix(60, 0), ""); s.Status != want {
			t.Errorf("recovered at revision %d gave %q, want %q", recovered, s.Status, want)
		}
	}
}

func TestOnlyADeletionCountsAsOne(t *testing.T) {
	for _, c := range []struct {
		entity  state.Entity
		deleted bool
	}{
		{state.Entity{}, false},
		{state.Entity{Revision: 7, Incomplete: true}, false},
		{state.Entity{Revision: 7, Deleted: true}, true},
		{state.Entity{Revision: 7}, true}, // A roll-up that has lost its last target.
	} {
		if got := current(&c.entity, state.ErrNotFound).deleted; got != c.deleted {
			t.Errorf("%+v: got %v", c.entity, got)
		}
	}
	if r := current(&state.Entity{Deleted: true}, state.ErrHeld); r != nil {
		t.Errorf("a held score was read as %+v", r)
	}
}

func TestMatch(t *testing.T) {
	a := parseAlert(t, `kind: target, below: 80, match: ["prod/*/db", "a.[b]"]`)
	for id, want := range map[string]bool{"prod/x/y\n/db": true, "prod//db": true, "a.[b]": true, "axb": false, "prod/x/db2": false, "Prod/x/db": false} {
		if a.covers(schemas.Key{Kind: schemas.Target, ID: id}) != want || a.covers(schemas.Key{Kind: schemas.Scan, ID: id}) {
			t.Errorf("%q: want %v, and no scan", id, want)
		}
	}
}
