package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// A step is a block of commands, and perhaps a block with what they print, in which … stands for any lines.
var walkthroughStep = regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?")

func TestTheWalkthroughRunsAsWritten(t *testing.T) {
	steps := walkthroughStep.FindAllStringSubmatch(must.Read(t, "../../docs/walkthrough.md"), -1)
	if len(steps) < 2 || steps[0][1] != "scorestream dev\n" {
		t.Fatalf("the page does not begin by starting dev: %q", steps)
	}
	f := newDevFolder(t) // It differs from the page's only in its folder and its ports.
	dev, dir := f.open(), t.TempDir()
	for _, step := range steps[1:] {
		script, shown := step[1], step[2]
		printed := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(shown), "…\n", "(?:.*\n)*") + "$")
		// A score follows its events by a moment, and every step can be repeated.
		f.eventually(func() error {
			cmd := exec.Command("sh", "-c", script)
			cmd.Dir = dir
			cmd.Env = f.binary.Command().Env
			cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(f.binary.Path)+":"+os.Getenv("PATH"))
			out, err := rig.Output(cmd, time.Minute)
			if err == nil && shown != "" && !printed.MatchString(out) {
				err = fmt.Errorf("it prints:\n%s\nand the page shows:\n%s", out, shown)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", script, err)
			}
			return nil
		})
	}
	f.expectText(f.run(0, "dlq", "list"), "Dead letters: 0")
	f.stop(dev)
	f.expectScore(f.open(), "scans/monday", `{"compliance_score":70}`)
}
