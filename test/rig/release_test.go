package rig

import (
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestMissingCommitIsNamed(t *testing.T) {
	root, err := Root()
	must.Succeed(t, err)
	err = exportCommit(root, "0123456789abcdef", t.TempDir())
	if err == nil || !strings.Contains(err.Error(), "commit 0123456789abcdef is not in the clone") {
		t.Fatalf("got %v", err)
	}
}
