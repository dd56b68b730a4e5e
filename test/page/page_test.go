//go:build real

package page

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/redis/go-redis/v9"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestEmptyPageTeachesTheFirstEventAndTheOverviewIsLive(t *testing.T) {
	s := start(t)
	b := open(t, s.URL)
	b.shows("h1", "No scores yet")
	b.fits("empty")
	command, err := chromedp.Run(b.ctx, chromedp.TextContent(chromedp.CSS("pre")))
	must.Succeed(t, err)
	_, err = rig.Output(exec.Command("sh", "-c", command), patience)
	must.Succeed(t, err)
	b.shows("#scans tbody a, #scans tbody strong, #scans .badge", "first-scan", "96.25", "Good")
	b.shows("#lag, #dead-letters, #condition", "0", "0", "Live")

	// With the page's clock stopped it never finds its view stale, so only the stream can bring this.
	b.until(`(Date.now = () => 0)()`, 0)
	s.send(detection("first-scan", 20, "v2", "critical", "r"))
	b.shows("#scans tbody strong", "91.25")
	b.until(`document.querySelector(".spark").getAttribute("aria-label")`, "From 96.25 to 91.25")

	for i := range 11 {
		s.send(detection(fmt.Sprint("scan-", i), 1+i, "v", "critical", "r"))
	}
	b.shows("#scans .chips button", "All12", "Critical1", "Warning3", "Good8")
	b.click("#scans .pager button:last-child")
	b.shows("#scans tbody a", "scan-10", "first-scan")
	b.click(`#scans button[data-key="warning"]`)
	b.shows("#scans tbody a", "scan-1", "scan-2", "scan-3")
	b.do(chromedp.SendKeys(chromedp.CSS("input"), "N-2"))
	b.shows("#scans tbody a", "scan-2")
	b.until(`document.activeElement.value`, "N-2")
	b.until(`performance.getEntriesByType("resource").every(r => r.name.startsWith(location.origin))`, true)
}

func TestReviewMovesTheScore(t *testing.T) {
	s := start(t)
	s.addScan()
	s.send(object{"type": "review-status-changed", "scan_id": "nightly", "violation_id": "v1", "status": "approved", "version": 9, "time": time.Now().Add(time.Hour)})
	b := open(t, s.URL)
	b.click("#scans tbody a")
	b.shows("#score, #summary .badge", "77.50", "Warning")
	b.shows("#formula .equation", "100 × (1 − 2.25 ÷ (10 × 1)) = 77.50")
	b.shows("#rules tbody bdi, #rules tbody strong", "keys", "+17.50", "tags", "+5.00")
	b.shows("#violations .status strong", "Confirmed", "Pending", "Pending")

	const place = `document.querySelector("#violations").offsetTop`
	b.until(`(window.before = `+place+`) > 0`, true)
	b.review(`tr[data-key="v1"]`, "false_positive", "me", "test data")
	b.shows("#toast", "v1: false positive. Score 77.50 → 87.50")
	b.shows("#score, #summary .badge", "87.50", "Good")
	b.shows("#formula .equation", "100 × (1 − 1.25 ÷ (10 × 1)) = 87.50")
	b.until(`document.querySelector(".chart svg").getAttribute("aria-label").includes("to 87.50")`, true)
	b.until(place+` - window.before`, 0) // Else a second click would land on another violation.
	b.fits("review")

	// By keyboard alone, with a review that moves no score and so makes no event.
	b.do(chromedp.KeyEvent(kb.Tab + kb.Tab + kb.Enter + kb.ArrowDown + kb.Tab + kb.Tab + "in doubt" + kb.Enter))
	b.shows("#toast", "v2: disputed. The score stays at 87.50.")
	b.shows("#violations .status small", "me: test data", "me: in doubt")
	b.until(`document.activeElement.ariaLabel`, "Review v2")

	b.click("#rules tbody button")
	b.shows("#violations tbody th", "v1", "v2")
	b.do(chromedp.SendKeys(chromedp.CSS(`select[name="status"]`), "D"))
	b.shows("#violations tbody th", "v2")
}

func TestChangeShowsItsArithmeticInTheDarkAndOnAPhone(t *testing.T) {
	s := start(t)
	s.addScan()
	s.send(change("CHG-1", object{"environment": "production", "impact": "High", "risk": "Low"}, nil))
	b := open(t, s.URL+"/#/change=CHG-1", chromedp.Flag("blink-settings", "preferredColorScheme=0"))
	b.until(`getComputedStyle(document.body).backgroundColor`, "rgb(15, 18, 25)")
	b.shows(".equation", "100 × (10×3 + 0) ÷ (10×3 + 10) = 75.00", "(75.00 × 100) ÷ 100 = 75.00")
	s.send(change("CHG-1", nil, object{"tested": "Partly"}))
	b.shows("#score, #summary .badge, #summary dd", "70.50", "High", "Production", "Low", "Complete")
	b.shows("#profile tbody tr > *", "impact", "High", "Rule 1: is high", "10 of 10", "× 3", "start", "Empty", "OpenCould be up to 10", "0 of 10", "× 1")
	b.shows("#survey tbody tr > *", "Was it tested?", "Partly", "Rule 2: is partly", "6 of 10", "× 1")
	b.shows("#overall .equation", "(75.00 × 70 + 60.00 × 30) ÷ 100 = 70.50")
	b.fits("dark change")

	b.do(chromedp.EmulateViewport(360, 740))
	b.fits("phone change")
	b.click("nav a")
	b.shows("#changes tbody a", "CHG-1")
	b.fits("phone overview")
	b.click("#scans tbody a")
	b.shows("#score", "77.50")
	b.fits("phone scan")
}

func TestUsersTextStaysTextAndEveryIDIsReachable(t *testing.T) {
	s := start(t)
	b := open(t, s.URL)
	b.do(chromedp.EmulateViewport(360, 740))
	for id, shown := range map[string]string{
		markup: markup, "..": "..", "a/../b%2F?c=d&e#f+g": "a/../b%2F?c=d&e#f+g", "-": "-",
		strings.Repeat("W", 256): strings.Repeat("W", 256), "a\u202eb\nc": `a\u202eb\u000ac`,
	} {
		s.send(detection(id, 10, id, "critical", id), detection(id, 10, "~", "<b>x</b>", id), change(id, object{"environment": "production", "impact": id, "risk": id}, nil))
		for _, kind := range []string{"changes", "scans"} {
			b.click(".brand")
			b.until(`(link => (link?.click(), !!link))([...document.querySelectorAll("#`+kind+` tbody a")].find(a => a.textContent === `+marshal(shown)+`))`, true)
			b.shows("h1", shown)
			b.shows("#profile tbody tr:first-child td:first-of-type, #rules tbody th", shown)
			b.fits("markup " + kind)
		}
		b.shows("#formula tbody th", "critical", "<b>x</b>")
		b.review(`tr:not([data-key="~"])`, "false_positive", "me", "why")
		b.shows("#score", "100.00")
		b.showsOnlyText()
	}
}

func TestTokenIsAskedForAndTheStreamUsesIt(t *testing.T) {
	s := start(t, "--read-token", "to-read", "--write-token", writeToken)
	s.addScan()
	b := open(t, s.URL+"/#/scan=nightly")
	enter := func(token string) {
		b.shows("h1", "Enter a token")
		b.until(`document.querySelector("input").value = ""`, "")
		b.do(chromedp.SendKeys(chromedp.CSS("input"), token+kb.Enter))
	}
	enter("wrong")
	b.shows(`[role="alert"]`, "The service does not accept that token.")
	b.fits("token")
	enter("to-read")
	b.shows("#violations header span", "Reviews need the write token")
	b.shows("button.review:enabled")
	b.until(`(Date.now = () => 0)()`, 0)
	s.send(detection("nightly", 10, "v4", "critical", "keys"))
	b.shows("#score", "67.50")
	if saved := b.download("#export", "scan-nightly.csv"); !strings.Contains(saved, "\nnightly,v4,critical,pending,") || !strings.Contains(saved, ",67.5") {
		t.Errorf("the export holds:\n%s", saved)
	}

	b.click("#service button")
	enter(writeToken)
	b.review(`tr[data-key="v1"]`, "false_positive", "me", "why")
	b.shows("#score", "77.50")
}

func TestRebuildingAndALostConnectionAreSaidPlainly(t *testing.T) {
	s := start(t)
	s.addScan()
	b := open(t, s.URL)
	b.shows("#scans tbody strong", "77.50")

	// A hold on a position that the shard has not reached is what a recovery leaves.
	server := redis.NewClient(&redis.Options{Addr: s.redis})
	defer func() { _ = server.Close() }()
	hold := strings.TrimSuffix(server.Keys(t.Context(), "*}:meta").Val()[0], "meta") + "hold"
	must.Succeed(t, server.HSet(t.Context(), hold, "p:violation-detected:00:0", 1000).Err())
	b.shows("h1, #condition, #scans", "Rebuilding", "Rebuilding the scores")
	b.fits("rebuilding")
	must.Succeed(t, server.Del(t.Context(), hold).Err())
	b.shows("#condition, #scans tbody strong", "Live", "77.50")

	_, err := s.Stop()
	must.Succeed(t, err)
	b.shows("#condition, #banner strong, #scans tbody strong", "Offline", "Connection lost. ", "77.50")
	b.fits("offline")
	s.launch()
	b.shows("#condition, #banner strong, #scans tbody strong", "Live", "77.50")
	s.send(detection("nightly", 10, "v4", "critical", "keys"))
	b.shows("#scans tbody strong", "67.50")

	b.do(chromedp.Navigate(s.URL + "/?#/scan=unheard-of"))
	b.shows("h1", "No such score")
}

func TestAScoreThatOnlyRoundsTo100IsNotShownAsClean(t *testing.T) {
	const rows = 10_000_000
	s := start(t)
	s.send(detection("vast", rows, "v1", "medium", "a-tags"), detection("vast", rows, "v2", "critical", "keys"), detection("vast", rows, "v3", "critical", "keys"),
		object{"type": "scan-updated", "scan_id": "spotless", "total_rows_scanned": rows})
	b := open(t, s.URL)
	b.shows(`#scans tr[data-key="spotless"] :is(strong, .badge.good)`, "100.00", "Good")
	b.shows(`#scans tr[data-key="vast"] :is(strong, .badge.fair)`, "100.00", "Good, not clean")
	b.fits("rounded overview")
	b.do(chromedp.EmulateViewport(360, 740))
	b.fits("rounded phone overview")
	b.click(`#scans tr[data-key="vast"] a`)
	b.shows("#score, #summary .badge.fair, #summary .warning", "100.00", "Good, not clean", "The score only rounds to 100. The scan has 3 violations.")
	b.fits("rounded phone scan")
	b.do(chromedp.EmulateViewport(1280, 900))
	b.shows("#rules tbody bdi, #rules tbody strong", "keys", "<0.01", "a-tags", "<0.01")
	b.until(`[...document.querySelectorAll("#rules .bar rect:not(.track)")].map(r => r.getAttribute("width"))`, []string{"100%", "25%"})
	b.fits("rounded scan")

	// The page may fetch only from its own service, and so can show what the API says.
	b.until(`(Promise.all(["vast", "spotless"].map(id => fetch("/v1/scans/" + id).then(r => r.json()))).then(all => window.clean = all.map(s => s.clean)), window.clean ?? null)`,
		[]bool{false, true})
}
