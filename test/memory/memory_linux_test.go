// Package memory holds the binary to a limit on its memory while it reads files that are far larger.
package memory

import (
	"bytes"
	"compress/gzip"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// The kernel refuses the process more than this much writable memory, in KiB. It needs about 220 MiB of that with what
// the runtime reserves, and could not also hold one of the texts, which have 300 MiB.
const limit = "393216"

func TestMain(m *testing.M) {
	defer rig.RemoveBuilds()
	m.Run()
}

// packed returns a gzip file of start, 300 times middle, and end.
func packed(t *testing.T, start, middle, end string) io.Reader {
	pack := func(text string) []byte {
		var out bytes.Buffer
		w := gzip.NewWriter(&out)
		_, err := io.WriteString(w, text)
		must.Succeed(t, err)
		must.Succeed(t, w.Close())
		return out.Bytes()
	}
	return io.MultiReader(bytes.NewReader(pack(start)), bytes.NewReader(bytes.Repeat(pack(middle), 300)), bytes.NewReader(pack(end)))
}

func TestLargeFilesAreReadOrRefusedWithinALimit(t *testing.T) {
	const (
		event = "\n" + `{"type":"violation-detected","scan_id":"s","violation_id":"v","severity":"critical"}`
		log   = `{"version":"2.1.0","runs":[{"tool":{"driver":{"name":"t"}},"results":[`
	)
	mebibyte := func(of string) string { return strings.Repeat(of, (1<<20)/len(of)) }
	binary, err := rig.Build()
	must.Succeed(t, err)
	for name, c := range map[string]struct {
		start, middle, end string
		status             int
		stdout, stderr     string
	}{
		"long line":   {`{"note":"`, mebibyte("x"), `"}` + event, 1, `"compliance_score":99.9,`, "stdin:1: value: is far over the limit"},
		"deep line":   {`{"note":`, mebibyte("["), "", 1, "", "stdin:1: value: is far over the limit"},
		"long row":    {"type,scan_id\n", mebibyte("x"), "", 1, "", "stdin:2: the row is over the limit"},
		"blanks":      {"{", mebibyte(" "), "}", 1, "", "nothing but blanks"},
		"blank lines": {"type,scan_id\n", mebibyte("\n"), "", 1, "", "nothing but blanks"},
		"long result": {log + `{"ruleId":"`, mebibyte("x"), `"}]}]}`, 1, "", "one part of it is over the limit"},
		"long report": {log, `{"message":{"text":"` + mebibyte("x") + `"}},`, "{}]}]}", 0, `"compliance_score":84.95,`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			var stdout, stderr strings.Builder
			cmd := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -d `+limit+` && exec "$0" score --rows 1000 -`, binary.Path)
			// Each thread's stack counts too, so the limit must not depend on the number of cores.
			cmd.Env = []string{"GOMAXPROCS=2", "TMPDIR=" + t.TempDir()}
			cmd.Stdin, cmd.Stdout, cmd.Stderr = packed(t, c.start, c.middle, c.end), &stdout, &stderr
			err := cmd.Run()
			if cmd.ProcessState.ExitCode() != c.status || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
				t.Errorf("%v\n%s%.500s", err, stdout.String(), stderr.String())
			}
		})
	}
}
