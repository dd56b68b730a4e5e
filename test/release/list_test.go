//go:build real

package release_test

import (
	"flag"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

var record = flag.Bool("record", false, "write the list anew from the release's binary")

// So a name cannot be dropped from the binary by dropping it from the list too.
func TestTheListIsThatOfTheRelease(t *testing.T) {
	release, err := rig.Release()
	must.Succeed(t, err)
	offered := survey(t, release).String()
	if *record {
		must.Write(t, ".", releaseList, offered)
	}
	if must.Read(t, releaseList) != offered {
		t.Errorf("%s differs from what commit %s offers; -record writes it anew", releaseList, rig.ReleaseCommit)
	}
}
