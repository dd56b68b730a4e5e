package api

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/test/rig/must"
)

const markup = `"><img src=x onerror=alert(1)>&amp;`

func with(event, more object) object {
	maps.Copy(event, more)
	return event
}

// run sends a whole scan of 10 rows on a day of 2026, with a high violation for each id.
func (c *client) run(target string, day int, violations ...string) (scan string) {
	c.t.Helper()
	scan = fmt.Sprint(target, "@", day)
	shared := object{"target_id": target, "time": time.Date(2026, 1, day, 2, 0, 0, 0, time.UTC)}
	var events []object
	for _, id := range violations {
		events = append(events, with(with(detection(scan, id, "high", "rule-"+id), shared), object{"title": "Title of " + id + markup, "location": "src/" + id + ".go"}))
	}
	c.send(append(events, with(with(rows(scan, 10), shared), object{"status": "completed", "total_violations": len(violations)}))...)
	c.await(targetPath(target)+"/score", marshal(object{"last_scan_id": scan}))
	c.await(scanPath(scan)+"/score", marshal(object{"scan_status": "completed", "violation_summary": object{"high": len(violations)}}))
	return scan
}

func targetPath(id string) string { return "/v1/targets/" + url.PathEscape(id) }

func TestTargetHasTheRoutesOfAScan(t *testing.T) {
	c := commonClient(t)
	const id, path = "routes/web/trivy", "/v1/targets/routes/web/trivy"
	c.run(id, 1, "fixed", "kept", "accepted", "noise")
	c.post("/v1/reviews", marshal(object{"target_id": id, "violation_id": "accepted", "status": "risk_accepted", "until": "2999-06-30", "reviewer": markup, "note": "why " + markup})).expect(202, `{}`)
	c.post("/v1/reviews", marshal(object{"target_id": id, "violation_id": "noise", "status": "false_positive"})).expect(202, `{}`)
	scan := c.run(id, 2, "kept", "accepted", "noise", "added")
	c.await(path+"/score", `{"compliance_score": 85, "resolved": 1, "risk_accepted": 1, "false_positives": 1, "new_violations": 1}`)

	c.get(path).expect(200, `{"id": "routes/web/trivy", "terms": [{"severity": "high", "count": 2}], "clean": false, "last_scan_began": "2026-01-02T02:00:00Z"}`)
	c.get(scanPath(scan)).expect(200, `{"target_id": "routes/web/trivy"}`)
	c.get("/v1/targets/-/history?id="+id).expect(200, `{}`)
	c.get(path+"/rules").expect(200, `{"items": [{"rule_id": "rule-added", "gain": 7.5}, {"rule_id": "rule-kept"}]}`)
	c.post("/v1/what-if/target", marshal(object{"target_id": id, "violation_ids": []string{"kept", "fixed"}})).
		expect(200, `{"gain": 7.5, "score": {"kind": "target", "compliance_score": 92.5}, "unmatched": {"violation_ids": ["fixed"]}}`)
	for asked, left := range map[string]int{
		`"violation_ids": ["kept"]`: 1, `"rule_ids": ["rule-kept"]`: 1, `"violation_ids": ["added"]`: 0, `"rule_ids": ["rule-added"]`: 0,
		`"violation_ids": ["added"], "rule_ids": ["rule-added"]`: 0,
	} {
		c.post("/v1/what-if/target", fmt.Sprintf(`{"target_id": %q, %s}`, id, asked)).expect(200, marshal(object{"score": object{"new_violations": left}}))
	}
	for query, want := range map[string][]any{
		"state=new": {"added"}, "state=open": {"added", "kept"}, "state=resolved": {"fixed"}, "state=accepted": {"accepted"}, "state=false_positive": {"noise"},
		"status=resolved": {"fixed"}, "status=risk_accepted": {"accepted"}, "status=pending": {"added", "kept"},
		"q=SRC/A": {"accepted", "added"}, "q=title+of+k": {"kept"}, "violation_id=kept": {"kept"}, "violation_id=kept&state=new": nil,
	} {
		expectValues(t, c.pages(path+"/violations?limit=1&"+query, "violation_id"), want...)
	}
	c.get(path+"/violations?state=accepted").expect(200, marshal(object{"items": []object{{
		"title": "Title of accepted" + markup, "location": "src/accepted.go", "reviewer": markup, "note": "why " + markup,
		"until": "2999-06-30T00:00:00Z", "new": false, "first_detected": "2026-01-01T02:00:00Z", "review": object{"status": "risk_accepted"},
	}}}))
	for path, want := range map[string]struct {
		name string
		rows int
	}{path: {"target-routes-web-trivy.csv", 5}, scanPath(scan): {"scan-routes-web-trivy-2.csv", 4}} {
		export := c.get(path + "/export")
		table, err := csv.NewReader(bytes.NewReader(export.body)).ReadAll()
		if err != nil || len(table) != 1+want.rows || !slices.Contains(table[0], "rules_version") || !slices.Contains(table[1], "Title of accepted"+markup) ||
			export.header.Get("Content-Disposition") != `attachment; filename="`+want.name+`"` {
			t.Errorf("%s gives %v: %v\n%s", export.call, export.header, err, export.body)
		}
	}
	c.get("/v1/targets/unheard/of/export").expect(404, `{"code": "not_found"}`)
	c.get(scanPath(scan)+"/violations?state=new").expect(400, `{"field": "state"}`)

	c.send(with(rows("lacking", 10), object{"target_id": id, "status": "completed", "total_violations": 3}))
	c.await(path, `{"missing_violations": 3, "score": {"compliance_score": 85}}`)

	c.run("routes/score", 1)
	c.get(targetPath("routes/score")).expect(200, `{"id": "routes/score", "clean": true}`)
	c.get("/v1/targets/routes/score").expect(404, `{"code": "not_found"}`)
}

func TestRollupsAreListedAsATreeAndStreamedOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	c := newDeployment().start(t)
	usual, ofTargets, ofTeam := c.stream(""), c.stream("?kind=target"), c.stream("?kind=rollup&id=a")
	c.run("a/x/1", 1, "v", "w", "x")
	c.run("a/2", 1)
	c.run("b/1", 1, "v")
	c.run("loose", 1)
	for _, root := range []string{"%2F", "/", ""} {
		c.await("/v1/rollups/"+root+"/score", `{"rollup_id": "/", "compliance_score": 92.5, "targets": {"good": 3, "warning": 1}, "worst": {"target_id": "a/x/1"}}`)
	}
	for _, team := range []string{"a%2F", "a/", "a"} {
		c.await("/v1/rollups/"+team, `{"id": "a/", "score": {"compliance_score": 88.75}, "bands": {"good": 80}}`)
	}
	c.await("/v1/rollups/a/x/history", `{}`)
	c.await("/v1/rollups?under=/", `{"items": [{"id": "a/"}, {"id": "b/"}], "totals": {"good": 2, "warning": 0}}`)
	c.await("/v1/rollups?under=a/", `{"items": [{"id": "a/x/"}]}`)
	expectValues(t, c.pages("/v1/targets?limit=1&under=a", "id"), "a/x/1", "a/2")
	expectValues(t, c.pages("/v1/targets?limit=1&under=/&band=good", "id"), "b/1", "a/2", "loose")

	ofTargets.score("TargetScore")
	if score := ofTeam.score("RollupScore"); score["rollup_id"] != "a/" {
		t.Errorf("a stream of one roll-up gives %v", score)
	}
	c.send(rows("last", 1))
	for usual.score("ComplianceScore")["scan_id"] != "last" {
		continue
	}
}

func TestReviewOfAScanOutranksInItsTargetTooAndOutlastsTheScan(t *testing.T) {
	c := commonClient(t)
	const id = "lasting/web"
	first := c.run(id, 1, "v")
	c.send(with(review(first, "v", "approved"), object{"version": 9}),
		object{"type": "review-status-changed", "target_id": id, "violation_id": "v", "status": "disputed", "time": time.Now().Add(time.Hour)})
	c.await(scanPath(first)+"/violations", `{"items": [{"status": "approved", "new": null}]}`)
	c.await(targetPath(id)+"/violations", `{"items": [{"status": "disputed"}]}`)

	c.post("/v1/reviews", marshal(object{"scan_id": first, "violation_id": "v", "status": "risk_accepted", "until": "2026-01-03", "reviewer": "r"})).expect(202, `{"accepted": 1}`)
	c.await(scanPath(first)+"/score", `{"compliance_score": 100, "risk_accepted": 1}`)
	c.run(id, 2, "v")
	c.await(targetPath(id)+"/violations", `{"items": [{"status": "risk_accepted", "reviewer": "r"}]}`)
	third := c.run(id, 3, "v")
	c.await(targetPath(id)+"/violations", `{"items": [{"status": "pending", "until": "2026-01-03T00:00:00Z", "review": {"status": "risk_accepted"}}]}`)
	c.post("/v1/reviews", marshal(object{"scan_id": first, "violation_id": "v", "status": "risk_accepted", "until": "2026-01-03"})).expect(409, `{"code": "lapsed"}`)
	c.post("/v1/reviews", marshal(object{"target_id": "lasting/other", "violation_id": "v", "status": "approved"})).expect(404, `{"code": "not_found"}`)

	// A fix must not be dated before a detection whose clock runs ahead.
	c.send(with(detection(third, "ahead", "high", nil), object{"target_id": id, "time": time.Now().Add(time.Hour)}), detection(third, "unnamed", "high", nil))
	c.await(targetPath(id)+"/violations?violation_id=ahead", `{"items": [{}]}`)
	c.await(scanPath(third)+"/score", `{"violation_summary": {"high": 3}}`)
	c.post("/v1/reviews", marshal(object{"scan_id": third, "violation_id": "ahead", "status": "resolved"})).expect(202, `{}`)
	c.await(targetPath(id)+"/score", `{"resolved": 1}`)
	c.await(scanPath(third)+"/score", `{"resolved": 1}`)
	if r := c.post("/v1/reviews", marshal(object{"scan_id": third, "violation_id": "unnamed", "status": "approved"})).expect(202, `{}`); !strings.Contains(string(r.body), "the scan alone") {
		t.Errorf("a review that reaches no target gets no warning: %s", r.body)
	}
}

func TestReviewOfAScanThatFeedsTwoTargetsGoesToTheOneThatTheViolationNamed(t *testing.T) {
	c := commonClient(t)
	const scan, own, other = "two-targets", "two/own", "two/other"
	c.run(other, 1, "v")
	c.send(with(detection(scan, "v", "high", nil), object{"target_id": own, "time": "2026-01-02T02:00:00Z"}),
		with(detection(scan, "w", "high", nil), object{"target_id": other, "time": "2026-01-02T03:00:00Z"}))
	c.await(scanPath(scan), `{"target_id": "two/other", "score": {"violation_summary": {"high": 2}}}`)
	c.await(targetPath(own)+"/score", `{"violation_summary": {"high": 1}}`)

	c.post("/v1/reviews", marshal(object{"scan_id": scan, "violation_id": "v", "status": "false_positive"})).expect(202, `{}`)
	c.await(targetPath(own)+"/score", `{"false_positives": 1}`)
	c.await(targetPath(other)+"/score", `{"false_positives": 0, "violation_summary": {"high": 2}}`)
}

func TestListsNameWhatIsSetAside(t *testing.T) {
	t.Parallel()
	d := newDeployment().withOwnRedis(t)
	c := d.start(t)
	c.run("a/1", 1)
	server := redis.NewClient(&redis.Options{Addr: d.redis.Addr})
	defer func() { _ = server.Close() }()
	abandoned := strings.TrimSuffix(server.Keys(t.Context(), "*}:meta").Val()[0], "meta") + "abandoned"
	must.Succeed(t, server.SAdd(t.Context(), abandoned, "target/a/lost", "target/b/lost", "scan/lost").Err())
	c.get("/v1/targets").expect(200, `{"items": [{"id": "a/1"}], "set_aside": ["a/lost", "b/lost"]}`)
	c.get("/v1/targets?under=a/").expect(200, `{"set_aside": ["a/lost"]}`)
	c.get("/v1/scans").expect(200, `{"set_aside": ["lost"]}`)
	c.get("/v1/changes").expect(200, `{"set_aside": []}`)
}
