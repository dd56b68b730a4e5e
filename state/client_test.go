package state

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestImportersCompileNothingOfTheRedisClient(t *testing.T) {
	for _, importer := range []string{"../consumer", "../internal/ops", "../internal/web", "../internal/notify"} {
		archive, err := exec.CommandContext(t.Context(), "go", "list", "-export", "-f", "{{.Export}}", importer).Output()
		must.Succeed(t, err)
		symbols, err := exec.CommandContext(t.Context(), "go", "tool", "nm", strings.TrimSpace(string(archive))).Output()
		must.Succeed(t, err)
		if n := len(regexp.MustCompile(` T .*go-redis`).FindAll(symbols, -1)); n > 0 {
			t.Errorf("%s compiles %d functions of go-redis: see client.go", importer, n)
		}
	}
}
