package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestTheReplayExamplesOfTheManualRun(t *testing.T) {
	d := deploy(t)
	d.start()
	d.send(violation("march", "a"))
	examples := regexp.MustCompile(`(?m)^scorestream (replay [^#\n]*)`).FindAllStringSubmatch(must.Read(t, "../../docs/operations.md"), -1)
	var ran string
	for _, example := range examples {
		ran += example[1]
		d.run(0, strings.Fields(strings.ReplaceAll(example[1], "--topic ", "--topic "+d.namespace+"."))...)
	}
	d.expectText(ran, "--to-earliest", "--until", "--republish")
}
