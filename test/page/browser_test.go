//go:build real

// Package page tests the live page in headless Chromium. CHROMIUM names the browser if it is
// not on PATH, and -screenshots DIR keeps a picture of each state.
package page

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const patience = 40 * time.Second

var screenshots = flag.String("screenshots", "", "folder to keep screenshots in")

func TestMain(m *testing.M) {
	defer rig.RemoveBuilds()
	m.Run()
}

type browser struct {
	t   *testing.T
	ctx context.Context
}

// open starts a browser. The test fails on any exception or breach of the security policy.
func open(t *testing.T, address string, more ...chromedp.ExecAllocatorOption) *browser {
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], more, []chromedp.ExecAllocatorOption{
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	})
	if path := os.Getenv("CHROMIUM"); path != "" {
		options = append(options, chromedp.ExecPath(path))
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	var watching sync.WaitGroup
	t.Cleanup(func() {
		closeTab()
		release()
		watching.Wait()
	})
	must.Succeed(t, chromedp.Do(ctx))
	console := chromedp.Console(ctx)
	watching.Go(func() {
		for message, err := range console {
			if err != nil {
				return
			}
			// Chromium logs each answer that is an error, and the tests cause those.
			if message.Source != "network" && (message.IsException() || message.Type == "error") {
				t.Errorf("console: %s", message)
			}
		}
	})
	b := &browser{t, ctx}
	b.do(chromedp.EmulateViewport(1280, 900), chromedp.Navigate(address))
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	must.Succeed(b.t, chromedp.Do(ctx, steps...))
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

// until waits for an expression to be want.
func (b *browser) until(expression string, want any) {
	b.t.Helper()
	wanted := marshal(want)
	must.Succeed(b.t, rig.Eventually(patience, func() error {
		ctx, cancel := context.WithTimeout(b.ctx, patience)
		defer cancel()
		got, err := chromedp.Run(ctx, chromedp.Evaluate[any](expression))
		if err == nil && marshal(got) != wanted {
			text, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`document.body.innerText`))
			err = fmt.Errorf("%s is %s, want %s\nthe page says:\n%.1500s", expression, marshal(got), wanted, text)
		}
		return err
	}))
}

// shows waits for the elements that a selector finds to have exactly these texts.
func (b *browser) shows(selector string, texts ...string) {
	b.t.Helper()
	b.until(`[...document.querySelectorAll(`+marshal(selector)+`)].map(e => e.textContent.replaceAll("\u00a0", " "))`, append([]string{}, texts...))
}

// review fills in and sends the form that the button inside some element opens.
func (b *browser) review(inside, status, who, why string) {
	b.t.Helper()
	b.click(inside + " button.review:enabled")
	b.click(`dialog[open] [value="` + status + `"]`)
	b.until(`document.querySelector("dialog [name=reviewer]").value = ""`, "")
	b.do(chromedp.SendKeys(chromedp.CSS("dialog [name=reviewer]"), who), chromedp.SendKeys(chromedp.CSS("dialog [name=note]"), why+kb.Enter))
	b.shows("dialog[open]")
}

// download clicks something, and returns the file that the browser then saves.
func (b *browser) download(selector, name string) string {
	b.t.Helper()
	folder := b.t.TempDir()
	_, err := chromedp.Call(b.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: cdpbrowser.SetDownloadBehaviorBehaviorAllow, DownloadPath: folder})
	must.Succeed(b.t, err)
	b.click(selector)
	var content []byte
	must.Succeed(b.t, rig.Eventually(patience, func() (err error) {
		content, err = os.ReadFile(filepath.Join(folder, name))
		return err
	}))
	return string(content)
}

const markup = `"><img src=x onerror=window.hit=1><script>window.hit=1</script>&amp;`

// showsOnlyText checks that no markup has become elements.
func (b *browser) showsOnlyText() {
	b.t.Helper()
	b.shows(":is(main, dialog, #toast) :is(img, script, bdi *)")
	b.until(`"hit" in window`, false)
}

// fits checks that the page does not scroll sideways, and keeps a screenshot if asked to.
func (b *browser) fits(name string) {
	b.t.Helper()
	b.until(`document.documentElement.scrollWidth <= document.documentElement.clientWidth`, true)
	if *screenshots != "" {
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		must.Succeed(b.t, err)
		must.Succeed(b.t, os.WriteFile(filepath.Join(*screenshots, strings.ReplaceAll(name, " ", "-")+".png"), picture, 0o600))
	}
}

func marshal(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}
