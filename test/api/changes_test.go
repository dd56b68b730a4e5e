package api

import "testing"

func TestChangeNamesItsMatchedRules(t *testing.T) {
	c := commonClient(t)
	c.send(change("CHG-1", object{"environment": "production", "impact": "High"}, object{"tested": "Partly"}))
	c.await("/v1/changes/CHG-1", `{"id": "CHG-1", "score": {"risk_score": 70.5, "risk": "High", "policy": "Production"},
		"parameters": [{"rule": "is high"}, {}], "questions": [{"text": "Was it tested?", "rule": "is partly"}],
		"levels": {"low": 25, "medium": 50, "high": 75}}`)
	c.send(change("CHG-2", nil, object{"tested": "no"}))
	c.await("/v1/changes/CHG-2", `{"score": {"risk_score": null}, "parameters": [], "questions": []}`)
	c.get("/v1/changes/CHG-2/history").expect(200, `{"points": [{"score": null}]}`)
}

func TestDraftChangeScoresAsTheRealOneWill(t *testing.T) {
	c := commonClient(t)
	fields := object{"environment": "production", "impact": "medium", "start": "2020-01-10"}
	draft := object{"change_id": "CHG-3", "fields": fields, "time": "2020-01-01T00:00:00Z"}
	foretold := c.post("/v1/what-if/change", marshal(draft)).expect(200, `{"score": {"risk_score": 37.5, "provisional": true}}`)
	c.post("/v1/what-if/change", marshal(object{"fields": fields})).expect(200, `{"id": "draft", "score": {"risk_score": 62.5}}`)
	c.get("/v1/changes/CHG-3/score").expect(404, `{}`)

	draft["type"] = "change-request-updated"
	c.send(draft)
	c.await("/v1/changes/CHG-3", string(foretold.body))
}
