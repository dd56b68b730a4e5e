package workload

import (
	"maps"
	"slices"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestRecountGivesWorkedValues(t *testing.T) {
	w := New(Options{})
	for _, e := range []*event{
		{kind: Reviews, id: "s", violation: "early", status: "false_positive", at: 1},
		{kind: Violations, id: "s", violation: "early", severity: "critical", at: 2, rows: new(int64(900))},
		{kind: Violations, id: "s", violation: "twice", severity: "high", at: 3, version: 1},
		{kind: Violations, id: "s", violation: "twice", severity: "critical", at: 4},
		{kind: Violations, id: "s", violation: "small", severity: "low", at: 5},
		{kind: ScanUpdates, id: "s", status: "completed", at: 6, rows: new(int64(40))},
		{kind: Changes, id: "c", at: 7, fields: object{"environment": "production", "impact": "medium", "users": int64(1000)}},
		{kind: Changes, id: "c", at: 8, survey: object{"tested": "partly", "rollback": ""}},
	} {
		w.tally.add(e)
	}
	first, second := w.Recount(FirstRules), w.Recount(SecondRules)
	// 100 × (1 − 0.75 ÷ 40) = 98.125, and 100 × (1 − 1.17 ÷ 120) = 99.025: both halves round up.
	must.Succeed(t, Compare([]byte(`{"compliance_score":98.13,"false_positives":1,"unweighted_severities":["low"]}`), first["scan/s"]))
	must.Succeed(t, Compare([]byte(`{"compliance_score":99.03,"unweighted_severities":[]}`), second["scan/s"]))
	// 29 of 42 and 12 of 25, shared 70 to 30; then 40 of 45.
	must.Succeed(t, Compare([]byte(`{"profile_score":69.05,"survey_score":48,"risk_score":62.74,"risk":"High","survey_status":"partial"}`), first["change/c"]))
	must.Succeed(t, Compare([]byte(`{"risk_score":88.89,"risk":"Very High","policy":"Basic Risk Awareness"}`), second["change/c"]))
}

func TestRecountFollowsATargetAcrossScans(t *testing.T) {
	w := New(Options{})
	for _, e := range []*event{
		{kind: Violations, id: "1", violation: "gone", severity: "critical", at: 1},
		{kind: Violations, id: "1", violation: "lapses", severity: "high", at: 2, version: 5},
		{kind: Reviews, violation: "lapses", status: "risk_accepted", at: 3, until: new(int64(10))},
		{kind: Reviews, violation: "accepted", status: "risk_accepted", at: 4, until: new(int64(13))},
		{kind: Violations, id: "2", violation: "lapses", severity: "medium", at: 10},
		{kind: Violations, id: "2", violation: "new", severity: "high", at: 11},
		{kind: Violations, id: "2", violation: "accepted", severity: "high", at: 12},
		{kind: ScanUpdates, id: "2", status: "completed", at: 13, rows: new(int64(10)), total: 3},
		{kind: ScanUpdates, id: "overtook", status: "completed", at: 20, rows: new(int64(99)), total: 1},
	} {
		e.target = "app/web"
		w.tally.add(e)
	}
	w.tally.add(&event{kind: Violations, id: "3", target: "app/tiny", violation: "v", severity: "critical", at: 30, rows: new(int64(0))})
	scores := w.Recount(FirstRules)
	must.Succeed(t, Compare([]byte(`{"compliance_score":87.5,"resolved":1,"risk_accepted":1,"new_violations":1,"last_scan_id":"2"}`), scores["target/app/web"]))
	// A member takes no more than its own rows.
	must.Succeed(t, Compare([]byte(`{"compliance_score":87.5,"violation_summary":{"critical":1,"high":1,"medium":1},"worst":{"target_id":"app/web"}}`), scores["rollup/app/"]))
}

func TestTheSeedDecidesTheStream(t *testing.T) {
	recount := func(seed uint64) map[string][]byte {
		w := New(Options{Seed: seed, Targets: 3, Large: true})
		w.Accept(w.Next(1000))
		return w.Recount(FirstRules)
	}
	if !maps.EqualFunc(recount(1), recount(1), slices.Equal) {
		t.Error("one seed gave two streams")
	}
	if maps.EqualFunc(recount(1), recount(2), slices.Equal) {
		t.Error("two seeds gave one stream")
	}
}
