package api

import (
	"fmt"
	"testing"
	"time"
)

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

func TestAWhatIfStartsFromAStoredChange(t *testing.T) {
	c := commonClient(t)
	stored := change("CHG-4", object{"Environment": "production", "Impact": "medium", "start": "2020-01-10"}, object{"tested": "no"})
	stored["time"] = "2020-01-01T00:00:00Z"
	c.send(stored)
	c.await("/v1/changes/CHG-4", `{"score": {"risk_score": 56.25}, "inputs": {"survey": [
		{"name": "tested", "text": "Was it tested?", "kind": "choice", "choices": ["no", "partly"], "value": "no", "choice": "no"}]}}`)
	// The start is not within 48 hours of the stored fields' time, though it is long past now.
	c.post("/v1/what-if/change", `{"base": "CHG-4", "fields": {"impact": "high"}}`).expect(200, `{"id": "CHG-4", "score": {"risk_score": 82.5, "warnings": []}}`)
	c.post("/v1/what-if/change", `{"base": "CHG-4", "survey": {"Tested": null}}`).expect(200, `{"score": {"risk_score": 37.5, "worst_case": {"risk_score": 56.25}}}`)
	c.post("/v1/what-if/change", `{"base": "unheard-of", "fields": {}}`).expect(404, `{}`)
	c.get("/v1/changes/CHG-4/score").expect(200, `{"risk_score": 56.25}`)
}

func TestAnswersOutrankTheStoredSurvey(t *testing.T) {
	c := commonClient(t)
	stored := change("CHG-5", object{"environment": "production", "impact": "high"}, object{"Tested": "no"})
	stored["version"], stored["time"] = 4, time.Now().Add(time.Hour)
	c.send(stored)
	c.await("/v1/changes/CHG-5/score", `{"survey_score": 100}`)
	c.post("/v1/surveys", `{"change_id": "CHG-5", "survey": {"tested": "partly"}}`).expect(202, `{"accepted": 1}`)
	c.await("/v1/changes/CHG-5/score", `{"survey_score": 60, "profile_score": 75, "warnings": []}`)
	c.post("/v1/surveys", `{"change_id": "CHG-5", "survey": {"tested": null}}`).expect(202, `{}`)
	c.await("/v1/changes/CHG-5/score", `{"survey_status": "pending"}`)
	c.post("/v1/surveys", `{"change_id": "unheard-of", "survey": {}}`).expect(404, `{}`)
	c.post("/v1/surveys", `{"change_id": "CHG-5"}`).expect(400, `{"field": "survey"}`)
}

func TestAListHidesClosedChanges(t *testing.T) {
	c := commonClient(t)
	var open []any
	for i := range 60 {
		id, status := fmt.Sprintf("hidden-%02d", i), []string{"Closed", "cancelled"}[i%2]
		if i > 30 && i%4 != 0 {
			open, status = append(open, id), "Open"
		}
		c.send(change(id, object{"Title": "Swap", "status": status, "planned_start_date": "2020-01-01"}, nil))
	}
	eventually(t, func() error {
		if n := len(c.pages("/v1/changes?q=hidden-", "id")); n != 60 {
			return fmt.Errorf("%d are listed", n)
		}
		return nil
	})
	expectValues(t, c.pages("/v1/changes?q=hidden-&hide_closed=true&limit=3", "id"), open...)
	c.get("/v1/changes?q=hidden-&hide_closed=true&limit=2").expect(200, `{"items": [
		{"id": "hidden-31", "ticket": {"title": "Swap", "status": "Open", "planned_start_date": "2020-01-01", "closed": false}}, {"id": "hidden-33"}]}`)
}
