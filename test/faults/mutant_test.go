//go:build real

package faults

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
)

// edit replaces every occurrence of a text in one of the product's files.
type edit struct{ file, text, with string }

// Each mutant lacks one defence. Its scenario runs with the real binary elsewhere in the suite.
var mutants = map[string]struct {
	edit
	scenario scenario
}{
	// This takes out the check of the shard's clock too, which would see the same loss.
	"no position check": {edit{"state/lua/write.lua", "return { 'lost' }", ""}, rollbackBeforeAWrite},
	"no write guard":    {edit{"state/lua/write.lua", "return { 'conflict' }", ""}, overtakenWrite},
	"no outbox":         {edit{"state/outbox.go", `"HSET", t.outbox`, `"HDEL", t.outbox`}, killAfterTheLastWrite},
	"a cache that trusts a page after another writer": {edit{"state/round.go", "m.cached.version++", ""}, sharedPages(ampleCache, ampleCache)},
	"snapshots that miss appended runs":               {edit{"state/storerecords.go", "r.txn.changed(v.member, v.node, tag+strconv.Itoa(len(p.ends)))", "_ = strconv.Itoa"}, lossAfterDeltas},
}

// wrongScore tells the checker's findings from a mutant that is merely slow or broken.
var wrongScore = regexp.MustCompile(`the last record of|has no score on the topic|got a past score`)

func TestMutants(t *testing.T) {
	t.Parallel()
	for name, m := range mutants {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := deploy(t, *seed)
			d.binary = get(rig.Build("-ldflags=-s -w", "-overlay", d.overlay(m.edit)))(d)
			m.scenario.play(d)
			d.stopLoad()
			d.catchUp()
			// The real binary's slowest repair takes about three seconds.
			err := d.verdict(8 * time.Second)
			if err == nil || !wrongScore.MatchString(err.Error()) {
				t.Fatalf("the checker should find a wrong score, and says: %v", err)
			}
			t.Logf("the checker says: %.300v", err)
		})
	}
}

// overlay writes the edited file aside, and returns the argument of go build -overlay.
func (d *deployment) overlay(e edit) string {
	original := filepath.Join(get(rig.Root())(d), e.file)
	source := string(get(os.ReadFile(original))(d))
	if !strings.Contains(source, e.text) {
		d.Fatalf("%s no longer holds %q: point the mutant at what has taken its place", e.file, e.text)
	}
	edited, overlay := filepath.Join(d.TempDir(), "edited"), filepath.Join(d.TempDir(), "overlay.json")
	d.must(os.WriteFile(edited, []byte(strings.ReplaceAll(source, e.text, e.with)), 0o600))
	d.must(os.WriteFile(overlay, get(json.Marshal(map[string]any{"Replace": map[string]string{original: edited}}))(d), 0o600))
	return overlay
}
