//go:build real

package page

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/must"
)

// run sends a whole scan of 10 rows from some days ago, with a critical violation for each id.
func (s *service) run(target string, daysAgo int, violations ...string) {
	s.t.Helper()
	scan := fmt.Sprint(target, "@", daysAgo)
	shared := object{"scan_id": scan, "target_id": target, "time": time.Now().AddDate(0, 0, -daysAgo)}
	for _, id := range violations {
		event := detection(scan, 10, id, "critical", "keys")
		event["title"], event["location"] = "Title "+id, "at "+id
		maps.Copy(event, shared)
		s.send(event)
	}
	maps.Copy(shared, object{"type": "scan-updated", "status": "completed", "total_rows_scanned": 10, "total_violations": len(violations)})
	s.send(shared)
}

func TestTreeLeadsFromAllTargetsToAViolationAndTheAddressKeepsFilters(t *testing.T) {
	s := start(t)
	b := open(t, s.URL)
	b.shows("h1", "No scores yet")
	s.run("pay/api", 2, "fixed", "kept")
	s.run("pay/web", 2)
	s.run("shop/web", 2, "v")
	b.shows("h1, #score", "All targets", "90.00")

	// With the page's clock stopped, only the stream can bring this.
	b.until(`(Date.now = (now => () => now)(Date.now()), true)`, true)
	s.run("pay/api", 1, "kept", "added", "also")
	b.shows("#score, #summary .worst a, #summary .worst b.fair", "86.67", "pay/api", "70.00")
	b.shows("#rollups tbody a", "pay/", "pay/api", "shop/", "shop/web")
	b.fits("tree")

	b.click(`#rollups tr[data-key="pay/"] a`)
	b.shows("h1, #score, #targets tbody a", "pay/", "85.00", "pay/api", "pay/web")
	b.click(`#targets button[data-key="warning"]`)
	b.do(chromedp.SendKeys(chromedp.CSS("main input"), "A"))
	b.until(`location.hash`, "#/rollup=pay/&band=warning&q=A")
	b.click("#summary .worst a")
	b.shows("h1, #history h2, #violations tbody a", "pay/api", "Score across scans", "Title added", "Title also", "Title kept")
	b.until(`(history.back(), true)`, true)
	b.shows(`#targets [aria-pressed="true"], #targets tbody a`, "Warning1", "pay/api")
	b.until(`document.querySelector("main input").value`, "A")

	b.click("#targets tbody a")
	b.shows("#violations [role=group] button", "New2", "Open3", "Resolved1", "Accepted0", "False positives0", "All4")
	b.click(`#violations button[data-key="new"]`)
	b.do(chromedp.SendKeys(chromedp.CSS("main input"), "at ad"))
	b.shows("#violations tbody th > *", "Title added", "New", "at added")
	b.do(chromedp.Reload())
	b.shows("#violations tbody th > *", "Title added", "New", "at added")

	b.do(chromedp.Navigate(s.URL + "/?#/target=pay/api&state=resolved"))
	b.shows("#violations .status", "Resolved no longer found")
	b.click("#violations tbody a")
	b.shows("nav a, h1, #detection code, .verdict strong", "All targets", "pay", "api", "Title fixed", "at fixed", "Resolved")
	b.click(".sections a:last-child")
	b.shows("h1, .sections [aria-current]", "Scans and changes", "Scans and changes")
}

func TestARollupSaysThatItLeavesOutUnscoredTargets(t *testing.T) {
	s := start(t)
	s.run("pay/api", 1, "v")
	s.send(object{"type": "violation-detected", "scan_id": "no-rows", "target_id": "pay/web", "violation_id": "v", "severity": "critical"})
	open(t, s.URL).shows("#score, #summary .warning", "90.00", "The score leaves out 1 target with no score, whatever was found.")
}

func TestAcceptanceOnAScanShowsWhoWhyAndUntilWhenInItsTargetAsText(t *testing.T) {
	s := start(t)
	const target = "<i>/" + markup
	s.run(target, 1, markup)
	b := open(t, s.URL)
	b.do(chromedp.EmulateViewport(360, 740))
	b.shows("#rollups tbody th > a, #summary .worst a", target, "<i>/")
	b.showsOnlyText()
	b.fits("markup tree")
	b.click("#targets tbody a")
	b.shows("h1", target)
	b.click("#summary .callout a")
	b.shows("h1, #summary .callout a", target+"@1", target)

	b.click("button.review")
	b.click("dialog .primary")
	b.until(`[...document.querySelectorAll("dialog[open] input:invalid")].map(e => e.name)`, []string{"reviewer", "note"})
	b.shows("dialog header > *", "Title "+markup, "at "+markup)
	b.showsOnlyText()
	b.click("dialog footer button")
	b.review("#violations", "risk_accepted", "who"+markup, "why"+markup)
	b.shows("#toast", "Title "+markup+": risk accepted. Score 90.00 → 100.00")
	b.showsOnlyText()

	s.run(target, 0, markup)
	b.click("#summary .callout a")
	b.click(`#violations button[data-key="accepted"]`)
	b.shows("#score, #violations .status small", "100.00", "who"+markup+": why"+markup)
	b.until(`Math.round((Date.parse(document.querySelector(".status").childNodes[2].data.replace("until", "")) - Date.now()) / 864e5 / 10) * 10`, 90)
	b.showsOnlyText()
	b.fits("markup target")
	b.click("#violations tbody a")
	b.shows("#triage dd bdi", "who"+markup, "why"+markup)
	b.review(".heading", "approved", "me", "it is real")
	b.shows("#score, .verdict strong", "90.00", "Confirmed")
	b.showsOnlyText()
	b.fits("markup violation")
}

func TestIncompleteIsNeverGreenAndWhatIsSetAsideIsNamed(t *testing.T) {
	// These rules leave nothing open, which would keep the change from being green too.
	s := start(t, "--rules", must.Write(t, t.TempDir(), "rules.yaml", `risk:
  policies: [{name: Production, when: {field: environment, is: production}, profile: impact}]
  profiles: {impact: [{field: impact, rules: [{is: high, score: 10}, {is: low, score: 0}]}]}`))
	s.run("pay/api", 1)
	s.send(change("CHG-1", object{"environment": "production", "impact": "low"}, object{}))
	b := open(t, s.URL+"/#/view=overview")
	b.shows("main .badge.good", "Good", "Low")

	// Making the service lose events for good is the fault suite's work. Here its answers are marked on their way in.
	b.until(`(real => {
		window.fetch = async (address, init) => {
			const answer = await real(address, init);
			if (address.startsWith("v1/stream")) return answer;
			if (address.startsWith("v1/status")) return Response.json({...await answer.json(), warnings: ["records were lost"]});
			return new Response((await answer.text()).replaceAll('"rules_version"', '"incomplete":true,"rules_version"'), answer);
		};
		return true;
	})(fetch)`, true)
	b.shows("#banner", "The service needs attention: records were lost")
	for _, view := range []struct {
		address string
		badges  []string
	}{
		{"rollup=/", []string{"Good, incomplete", "Good, incomplete", "Good, incomplete"}},
		{"target=pay/api", []string{"Good, incomplete"}},
		{"change=CHG-1", []string{"Low, incomplete"}},
		{"scan=pay/api@1", []string{"Good, incomplete"}},
		{"view=overview", []string{"Good, incomplete", "Low, incomplete"}},
	} {
		b.until(`(location.hash = "#/`+view.address+`", true)`, true)
		b.shows("main .badge.fair", view.badges...)
		b.shows("main .badge.good, main .bands .good")
		b.until(`document.querySelector("#summary")?.textContent.includes("This score is incomplete") ?? true`, true)
		b.fits("incomplete " + view.address[:4])
	}

	// dev rebuilds within a second what Redis has set aside, which is too short for a browser. test/api covers the service's side.
	b.until(`(real => {
		window.fetch = async (address, init) => {
			const answer = await real(address, init);
			return address.startsWith("v1/targets?") ? Response.json({...await answer.json(), set_aside: [`+marshal(markup)+`]}) : answer;
		};
		return true;
	})(fetch)`, true)
	b.click(".brand")
	b.shows("#targets .warning bdi", markup)
}

func TestDeadLettersOpenFromTheirCounterAndAreMarkedAsHandled(t *testing.T) {
	s := start(t)
	producer, err := kgo.NewClient(kgo.SeedBrokers(s.kafka))
	must.Succeed(t, err)
	defer producer.Close()
	for _, value := range []string{`{"scan_id": "s"}`, `{"scan_id": "s"}`, markup} {
		must.Succeed(t, producer.ProduceSync(t.Context(), &kgo.Record{Topic: "scan-updated", Value: []byte(value)}).FirstErr())
	}
	b := open(t, s.URL)
	b.shows("#dead-letters", "3")
	b.click("#dead-letters")
	b.shows("#letters .badge, #letters pre", "2", `{"scan_id": "s"}`, `{"scan_id": "s"}`, "1", markup)
	b.shows("#letters article:first-of-type h3", "total_rows_scanned: is missing")
	b.showsOnlyText()
	b.do(chromedp.EmulateViewport(360, 740))
	b.fits("dead letters")
	b.click("#letters article button")
	b.shows("#dead-letters, #letters pre", "1", markup)
	b.click(".heading button")
	b.shows("#dead-letters, #letters h2", "0", "Nothing to handle")
}
