//go:build real

package page

import (
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const (
	exampleRules = "--rules=../../examples/rules.yaml"
	saveButton   = "#form button.primary"
)

func orders(more object) object {
	fields := object{
		"title": "Move the orders database to the new cluster", "status": "Approval", "environment": "Production", "impact": "Medium", "risk": "Low",
		"affected_users": 0, "created_at": "2026-03-01T09:00:00Z", "planned_start_date": "2026-03-10T15:00:00Z", "backout_plan": "Restore the snapshot",
	}
	for name, value := range more {
		fields[name] = value
	}
	return fields
}

func (b *browser) typeInto(name, text string) {
	b.t.Helper()
	selector := `#form [name="` + name + `"]`
	b.until(`(e => (e?.focus(), e?.select?.(), !!e))(document.querySelector(`+marshal(selector)+`))`, true)
	b.do(chromedp.KeyEvent(text))
}

func TestSurveyIsTriedAndThenSaved(t *testing.T) {
	s := start(t, exampleRules)
	// The saved survey must outrank this one, and keep the answer that the form does not show.
	earlier := change("CHG-1", nil, object{"reviewer": "kept"})
	earlier["version"], earlier["time"] = 9, time.Now().Add(time.Hour)
	s.send(change("CHG-1", orders(nil), nil), earlier)
	b := open(t, s.URL+"/#/change=CHG-1")
	b.shows("#score, #summary .badge.none, #summary .caveat", "25.00", "Low", "Worst case 47.50 Medium")
	b.shows("#form legend, #form .choices label", "Was the change tested in staging?", "no", "partly", "yes", "No answer")
	b.shows("#survey .open", "Open", "Open")
	b.fits("survey pending")

	b.click(`#form input[value="no"]`)
	b.shows("#what-if > *", "Not saved", "25.00 → 37.50", "Medium", "Worst case 47.50 Medium")
	b.typeInto("survey.rollback_minutes", "20")
	b.shows("#what-if > *", "Not saved", "25.00 → 42.50", "Medium")
	b.typeInto("fields.planned_start_date", "2026-12-24 10:00")
	b.shows("#what-if > *", "Not saved", "25.00 → 42.50", "Very High", "Floor: Year-end freeze")
	b.fits("survey tried")

	// A live update leaves what is being tried alone, and nothing of that has been stored.
	s.send(change("CHG-1", orders(object{"impact": "Low"}), nil))
	b.shows("#score, #what-if .move", "13.00", "13.00 → 34.10")
	b.until(`[document.activeElement.value, document.querySelector('[name="fields.impact"]').value]`, []string{"2026-12-24 10:00", "low"})

	b.click(saveButton)
	b.shows("#toast", "Answers saved. Score 13.00 → 34.10")
	b.shows("#score, #summary .badge, #summary .caveat, #summary dd, #survey .open", "34.10", "Medium", "Production", "Low", "Complete")
	b.click("#form button.reset")
	b.shows("#what-if strong, #form .edited")
	b.until(`[...new FormData(document.querySelector("#form form"))].filter(([name]) => /tested|minutes|start/.test(name)).map(([, v]) => v)`,
		[]string{"no", "20", "2026-03-10T15:00:00Z"})
	b.fits("survey saved")

	// By keyboard, an answer is taken back, and a field chooses another policy.
	b.typeInto("survey.rollback_minutes", kb.Backspace)
	b.click(saveButton + `[aria-disabled="false"]`)
	b.shows("#score, #survey .open", "29.10", "Open")
	b.typeInto("fields.environment", "dev")
	b.shows("#what-if .move, #what-if .caveat, #form legend", "29.10 → 5.00", "Policy: Before production")
	b.do(chromedp.EmulateViewport(360, 740))
	b.click("#form button.reset")
	b.shows("#form legend", "Was the change tested in staging?")
	b.fits("phone survey")
}

func TestAReaderMayTryAnswersButNotSaveThem(t *testing.T) {
	s := start(t, exampleRules, "--read-token", "to-read", "--write-token", writeToken)
	s.send(change("CHG-1", orders(object{"impact": "1 - High", "approver": "Ann", "requester": "ann"}), object{"tested": "<b>maybe</b>"}))
	b := open(t, s.URL+"/#/change=CHG-1", chromedp.Flag("blink-settings", "preferredColorScheme=0"))
	b.do(chromedp.SendKeys(chromedp.CSS("input"), "to-read"+kb.Enter))
	b.shows("#summary .badge, #summary .caveat", "High", "Floor: Self-approved", "Worst case 58.00 High")
	b.shows("#form label:has(> :checked), #form option:checked", "<b>maybe</b> (not listed)", "1 - High (not listed)")
	b.typeInto("fields.impact", "h")
	b.click(`#form input[value="yes"]`)
	b.shows("#form header span, #what-if .move", "Saving needs the write token", "7.00 → 28.00")
	b.until(`document.querySelector("`+saveButton+`").ariaDisabled`, "true")
	b.fits("dark survey")
}

func TestTheListShowsTicketsAndHidesClosedOnes(t *testing.T) {
	s := start(t, exampleRules)
	s.addScan()
	s.send(change("CHG-1", orders(nil), nil), change("CHG-2", orders(object{"title": "Renew the wildcard certificate", "planned_start_date": "2026-12-24"}), nil))
	s.post("/v1/sources/servicenow", object{"number": "CHG0000007", "short_description": "Patch the edge firewall", "impact": "1", "type": "emergency", "state": "3"})
	s.post("/v1/sources/freshservice", object{"id": 7, "subject": "Add a staging node", "impact": 1, "status": 2, "environment": "staging", "planned_start_date": "2026-03-12T08:00:00Z"})
	b := open(t, s.URL)
	b.shows("#changes tbody :is(a, .title)", "CHG-2", "Renew the wildcard certificate", "CHG0000007", "Patch the edge firewall",
		"CHN-7", "Add a staging node", "CHG-1", "Move the orders database to the new cluster")
	b.shows(`#changes tr[data-key="CHG-2"] :is(.schedule, .caveat, .badge)`, "Approval · Starts 2026-12-24", "Floor: Year-end freeze", "Worst case 40.50 Very High", "Very High")
	b.until(`document.querySelector('#changes tr[data-key="CHN-7"] time').dateTime`, "2026-03-12T08:00:00Z")
	b.fits("tickets")
	b.click("#changes .option input")
	b.shows("#changes tbody a", "CHG-2", "CHN-7", "CHG-1")
	b.shows("#changes .note", "The counts include the closed changes.")
	b.do(chromedp.EmulateViewport(360, 740))
	b.fits("phone tickets")
}
