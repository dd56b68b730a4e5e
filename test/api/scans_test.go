package api

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"
)

func TestScanShowsItsArithmetic(t *testing.T) {
	c := commonClient(t)
	c.addScan("sums")
	c.get("/v1/scans/sums").expect(200, `{"id": "sums", "score": {"weighted_violations": 4.5}, "greatest_weight": 1, "sealed": false,
		"bands": {"warning": 50, "good": 80}, "terms": [
		{"severity": "critical", "count": 2, "weight": 1, "weighted_violations": 2},
		{"severity": "high", "count": 2, "weight": 0.75, "weighted_violations": 1.5},
		{"severity": "medium", "count": 2, "weight": 0.5, "weighted_violations": 1},
		{"severity": "cosmetic", "count": 1, "weight": 0, "weighted_violations": 0}]}`)
}

func TestViolationsArePagedAndFiltered(t *testing.T) {
	c := commonClient(t)
	c.addScan("found")
	for filter, want := range map[string][]any{
		"":                                  {"1", "2", "3", "4", "5", "6", "7", "8"},
		"&status=False+Positive":            {"8"},
		"&status=approved":                  nil,
		"&severity=CRITICAL":                {"1", "6", "8"},
		"&severity=critical&status=pending": {"1", "6"},
		"&rule_id=tags":                     {"3", "4", "5"},
		"&rule_id=tags&severity=medium":     {"4", "5"},
	} {
		expectValues(t, c.pages("/v1/scans/found/violations?limit=2"+filter, "violation_id"), want...)
	}
	c.get("/v1/scans/found/violations?severity=critical").expect(200, `{"next_cursor": null, "items": [
		{"rule_id": "keys", "status": "pending", "review": null}, {"rule_id": null}, {"status": "false_positive", "review": {"version": 0}}]}`)
}

func TestRulesAreRankedByWhatFixingThemGains(t *testing.T) {
	c := commonClient(t)
	c.addScan("ranked")
	c.get("/v1/scans/ranked/rules").expect(200, `{"total": 4, "items": [
		{"rule_id": "tags", "violations": 3, "violation_summary": {"high": 1, "medium": 2}, "weighted_violations": 1.75, "gain": 5.83, "score_if_fixed": 90.83},
		{"rule_id": "keys", "violations": 2, "gain": 5.83}, {"rule_id": null, "gain": 3.33}, {"rule_id": "style", "gain": 0}]}`)
	expectValues(t, c.pages("/v1/scans/ranked/rules?limit=3", "rule_id"), "tags", "keys", nil, "style")

	c.send(detection("floor", "1", "high", "light"), detection("floor", "2", "critical", "heavy"), detection("floor", "3", "critical", nil))
	c.await("/v1/scans/floor/rules", `{"items": [{"rule_id": null, "gain": null}, {"rule_id": "heavy"}, {"rule_id": "light"}]}`)
	c.send(rows("floor", 1))
	c.await("/v1/scans/floor/rules", `{"items": [{"gain": 0}, {"rule_id": "heavy", "gain": 0}, {"rule_id": "light", "gain": 0}]}`)
}

func TestWhatIfStoresNothingAndForetellsTheReviews(t *testing.T) {
	c := commonClient(t)
	c.addScan("maybe")
	before := string(c.get("/v1/scans/maybe/score").body)
	// Violation 1 is named three times over, and 8 is already dismissed.
	foretold := c.post("/v1/what-if/scan", `{"scan_id": "maybe", "violation_ids": [1, "1", " 4 ", "8", "nope"], "rule_ids": ["keys", "noise"]}`).
		expect(200, `{"current": `+before+`, "score": {"compliance_score": 92.5, "false_positives": 4}, "gain": 7.5, "dismissed": 3,
			"unmatched": {"violation_ids": ["8", "nope"], "rule_ids": ["noise"]}}`).json()["score"]
	c.post("/v1/what-if/scan", `{"scan_id": "maybe"}`).expect(200, `{"gain": 0, "unmatched": {"violation_ids": [], "rule_ids": []}}`)
	if after := string(c.get("/v1/scans/maybe/score").body); after != before {
		t.Fatalf("the score went from %s to %s", before, after)
	}
	c.send(review("maybe", "1", "false_positive"), review("maybe", "2", "false_positive"), review("maybe", "4", "false_positive"))
	c.await("/v1/scans/maybe/score", marshal(foretold))
}

func TestReviewOutranksWhateverCameBefore(t *testing.T) {
	c := commonClient(t)
	c.addScan("judged")
	versioned, ahead, farAhead, unbeatable := review("judged", "1", "approved"), review("judged", "2", "approved"), review("judged", "4", "approved"), review("judged", "5", "approved")
	versioned["version"], unbeatable["version"] = 41, 1<<53-1
	ahead["time"], farAhead["time"], unbeatable["time"] = time.Now().Add(5*time.Hour), time.Now().Add(1439*time.Minute), time.Now().Add(1439*time.Minute)
	c.send(versioned, ahead, farAhead, unbeatable)
	c.await("/v1/scans/judged/violations?status=approved", `{"items": [{"review": {"version": 41}}, {}, {}, {}]}`)
	for _, id := range []string{"1", "2", "4", "6"} {
		c.post("/v1/reviews", `{"scan_id": "judged", "violation_id": `+id+`, "status": "false_positive"}`).expect(202, `{"accepted": 1}`)
	}
	c.await("/v1/scans/judged/score", `{"compliance_score": 95.83, "false_positives": 5}`)
	c.post("/v1/reviews", `{"scan_id": "judged", "violation_id": 5, "status": "pending"}`).expect(409, `{"code": "outranked"}`)
	c.post("/v1/reviews", `{"scan_id": "judged", "violation_id": "never detected", "status": "pending"}`).expect(404, `{"code": "not_found"}`)

	versioned["version"] = 42
	c.send(versioned)
	c.await("/v1/scans/judged/score", `{"false_positives": 4}`)
}

func TestHistoryOfABusyScanIsBoundedAndKeepsItsShape(t *testing.T) {
	c := commonClient(t)
	c.send(rows("busy", 100))
	c.await("/v1/scans/busy/history", `{"points": [{"score": 100}]}`)
	c.send(detection("busy", "deep", "critical", nil), detection("busy", "v", "critical", nil))
	c.await("/v1/scans/busy/score", `{"compliance_score": 98}`)
	c.send(review("busy", "deep", "false_positive"))
	for i := range 100 {
		c.await("/v1/scans/busy/score", fmt.Sprintf(`{"compliance_score": %d}`, 99+i%2))
		c.send(review("busy", "v", []string{"false_positive", "pending"}[i%2]))
	}
	c.await("/v1/scans/busy/score", `{"compliance_score": 99}`)
	r := c.get("/v1/scans/busy/history").expect(200, `{}`) // The document allows 96 points.
	points := r.json()["points"].([]any)
	if !holds(points[0], object{"score": 100.0}) || !holds(points[len(points)-1], object{"score": 99.0}) || !strings.Contains(string(r.body), `"score":98}`) {
		t.Errorf("the first, the lowest or the last point is gone: %s", r.body)
	}
}

func TestEveryIDIsReachable(t *testing.T) {
	c := commonClient(t)
	ids := []string{
		"a/b", "/", "//", ".", "..", "../x", "a/../b", "a/score", "-", "%", "%2F", "100%25", "a b+c", "?id=x#y", "a;b", `\`, "{id}",
		`<img src=x onerror="alert(1)">`, "line\nbreak\x00", "日本語 😀", strings.Repeat("é", 128),
	}
	for _, id := range ids {
		c.send(detection(id, id, "high", id), change(id, object{"impact": id}, nil))
	}
	for _, id := range ids {
		for _, form := range []string{url.PathEscape(id) + "%s", "-%s?id=" + url.QueryEscape(id)} {
			at := func(kind, part string) string { return "/v1/" + kind + "/" + strings.Replace(form, "%s", part, 1) }
			c.await(at("scans", "/score"), marshal(object{"scan_id": id}))
			c.await(at("changes", "/score"), marshal(object{"change_id": id}))
			c.get(at("scans", "")).expect(200, marshal(object{"id": id}))
			c.get(at("changes", "")).expect(200, marshal(object{"id": id}))
			c.get(at("scans", "/violations")).expect(200, marshal(object{"items": []object{{"violation_id": id}}}))
			c.get(at("scans", "/rules")).expect(200, marshal(object{"items": []object{{"rule_id": id}}}))
			c.get(at("changes", "/history")).expect(200, `{"points": [{}]}`)
		}
	}
}

func TestBadRequestsNameTheirFault(t *testing.T) {
	c := commonClient(t)
	c.addScan("asked")
	cursor := c.get("/v1/scans/asked/violations?limit=1").json()["next_cursor"].(string)
	for path, field := range map[string]string{
		"/v1/scans?band=red": "band", "/v1/scans?level=low": "level", "/v1/changes?level=good": "level", "/v1/scans?band=good&band=critical": "band",
		"/v1/scans?limit=0": "limit", "/v1/scans?limit=501": "limit", "/v1/scans?limit=ten": "limit", "/v1/scans?q=%zz": "query",
		"/v1/scans?cursor=x": "cursor", "/v1/scans?cursor=" + cursor: "cursor", "/v1/scans/asked/violations?status=pending&cursor=" + cursor: "cursor",
		"/v1/scans/asked/violations?status=waived": "status", "/v1/scans/asked/violations?rule=keys": "rule", "/v1/scans/asked/score?id=other": "id",
		"/v1/stream?kind=risk": "kind",
	} {
		c.get(path).expect(400, marshal(object{"code": "invalid_request", "field": field}))
	}
	for _, bad := range [][3]string{
		{"/v1/what-if/scan", ``, "body"}, {"/v1/what-if/scan", `[]`, "body"}, {"/v1/what-if/scan", `{}`, "scan_id"},
		{"/v1/what-if/scan", `{"scan_id": "asked", "rules": []}`, "rules"}, {"/v1/what-if/scan", `{"scan_id": "asked", "rule_ids": "keys"}`, "rule_ids"},
		{"/v1/what-if/scan", `{"scan_id": "asked", "violation_ids": [null]}`, "violation_ids"},
		{"/v1/what-if/scan", `{"scan_id": "asked", "violation_ids": [1` + strings.Repeat(",1", 1000) + `]}`, "violation_ids"},
		{"/v1/what-if/change", `{}`, "fields"}, {"/v1/what-if/change", `{"impact": "high"}`, "impact"}, {"/v1/what-if/change", `{"fields": {}, "time": "soon"}`, "time"},
		{"/v1/reviews", `{"scan_id": "asked", "violation_id": 1, "status": "waived"}`, "status"},
	} {
		c.post(bad[0], bad[1]).expect(400, marshal(object{"code": "invalid_request", "field": bad[2]}))
	}
	for _, part := range []string{"", "/score", "/history", "/violations", "/rules"} {
		c.get("/v1/scans/unheard-of"+part).expect(404, `{"code": "not_found"}`)
	}
	c.get("/v1/changes/asked/score").expect(404, `{"code": "not_found"}`)
	c.get("/v1/scans/a/b/score").expect(404, `{"code": "no_such_route"}`)
	if allow := c.get("/v1/events").expect(405, `{"code": "method_not_allowed"}`).header.Get("Allow"); allow != "POST" {
		t.Errorf("Allow is %q", allow)
	}
}
