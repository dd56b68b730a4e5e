package api

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/cases"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestWebhooksTakeTickets(t *testing.T) {
	c := commonClient(t)
	c.post("/v1/sources/freshservice", must.Read(t, "../../examples/files/freshservice.json")).expect(202, `{"accepted": 1}`)
	c.await("/v1/changes/CHN-208", `{"score": {"risk_score": 86, "submitted_risk": "Medium", "warnings": []}, "ticket": {"status": "Approval"}}`)

	// The later update comes first, and its count of updates decides.
	const record = `{"number": "CHG9", "impact": %q, "sys_mod_count": %q, "sys_updated_on": "2026-03-02 09:00:00"}`
	c.post("/v1/sources/servicenow", `{"result": [`+fmt.Sprintf(record, "1 - High", "1,000")+","+fmt.Sprintf(record, "3", "999")+`, {"number": "CHG10"}]}`).
		expect(202, `{"accepted": 3, "warnings": ["sys_updated_on: is missing, so the record counts as written now, and may replace a newer one",
			"sys_mod_count: is missing, so the record cannot replace one of the same change that had it"]}`)
	c.await("/v1/changes/CHG9/score", `{"risk_score": 50}`)

	c.post("/v1/sources/servicenow", `[{"number": "CHG11"}, {"sys_id": "a"}]`).expect(400, `{"code": "invalid_event", "field": "number", "index": 1}`)
	c.get("/v1/changes/CHG11/score").expect(404, `{}`)
	c.post("/v1/sources/servicenow", `{"number"`).expect(400, `{"field": "body"}`)
	c.post("/v1/sources/jira", `{}`).expect(404, `{"code": "no_such_route"}`)
	if r := c.post("/v1/events", fmt.Sprintf(record, "1", "1")).expect(400, `{}`); !strings.Contains(string(r.body), "/v1/sources/servicenow") {
		t.Errorf("a record that is sent as an event gets %s", r.body)
	}
}

func TestDisplayedDatesAreInTheTimezoneOfTheRulesInForce(t *testing.T) {
	const export = "../../examples/files/servicenow.csv"
	d := newDeployment()
	if result, err := binary.Run(d.args("send", "--source=servicenow", export)...); err != nil || result.Status != 1 || !strings.Contains(result.Stderr, "give --rules") {
		t.Errorf("with no rules in force: %v\n%s", err, result)
	}
	c := d.start(t, "--rules", "../../examples/rules.yaml")
	d.command(t, "send", "--source=servicenow", export)
	c.await("/v1/changes/CHG0030001", `{"ticket": {"title": "Patch the Zürich firewall", "planned_start_date": "2026-03-16T21:00:00Z"}}`)
	c.post("/v1/sources/servicenow", `{"number": "CHG1", "impact": "3 - Low", "start_date": "2026-07-01 12:00:00"}`).expect(202, `{}`)
	c.await("/v1/changes/CHG1", `{"ticket": {"planned_start_date": "2026-07-01T10:00:00Z"}}`)
}

// The outside tickets lie beside the folders of cases, and may be absent.
func TestOutsideTicketsScoreAlikeFromAFileAndAWebhook(t *testing.T) {
	c := commonClient(t)
	c.post("/v1/sources/servicenow", `{"result": []}`).expect(202, `{"accepted": 0}`)
	all, err := cases.All()
	must.Succeed(t, err)
	for source, scores := range map[string]map[string]string{
		"freshservice": {"CHN-41": `{"risk_score": 80, "risk": "Very High", "submitted_risk": "Low"}`},
		"servicenow": {
			"CHG0000041": `{"risk_score": 80, "risk": "Very High", "submitted_risk": "Low"}`,
			"CHG0000042": `{"risk_score": 5, "risk": "Low", "submitted_risk": "Medium"}`,
		},
	} {
		if len(all) == 0 {
			break
		}
		path := filepath.Join(all[0].Events, "../../../faults", source+".json")
		text, err := os.ReadFile(path)
		if err != nil {
			continue
		}
		c.post("/v1/sources/"+source, string(text)).expect(202, fmt.Sprintf(`{"accepted": %d}`, len(scores)))
		result, err := binary.Run("score", "--rules=testdata/rules.yaml", "--source", source, path)
		if lines := strings.Count(result.Stdout, "\n"); err != nil || lines != len(scores) {
			t.Fatalf("%v\n%s", err, result)
		}
		for line := range strings.Lines(result.Stdout) {
			id := reply{body: []byte(line)}.json()["change_id"].(string)
			c.await("/v1/changes/"+id+"/score", line).expect(200, scores[id])
		}
	}
}
