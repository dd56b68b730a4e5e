package control

import (
	"reflect"
	"testing"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

func foldOf(t *testing.T, keysAndValues ...string) *fold {
	f := &fold{past: map[string]bool{}}
	for i := 0; i < len(keysAndValues); i += 2 {
		if err := f.add(&kafka.Record{Key: []byte(keysAndValues[i]), Value: []byte(keysAndValues[i+1])}); err != nil {
			t.Fatal(err)
		}
	}
	return f
}

func TestRulesInForce(t *testing.T) {
	start := []string{"rules/10/a/if-new", "A", "rules/20/b/if-new", "B"}
	for name, c := range map[string]struct{ key, want string }{
		"an old replica offers its rules again": {"rules/30/a/if-new", "B"},
		"rescore brings earlier rules back":     {"rules/30/a/always", "next"},
		"new rules":                             {"rules/30/c/if-new", "next"},
		"a write that timed out lands late":     {"rules/15/c/always", "B"},
		"a stray record":                        {"hello", "B"},
	} {
		if got := string(foldOf(t, append(start, c.key, "next")...).source); got != c.want {
			t.Errorf("%s: %s is in force, want %s", name, got, c.want)
		}
	}
}

func TestFirstDeletionOfAKeyStands(t *testing.T) {
	f := foldOf(t,
		"delete/scan/a/b", `[{"topic":"t","topic_id":"Bw==","partition":1,"offset":5}]`,
		"delete/scan/a/b", `[{"topic":"t","topic_id":"Bw==","partition":1,"offset":9}]`)
	want := map[schemas.Key]offsets.Map{{Kind: schemas.Scan, ID: "a/b"}: {{Topic: "t", TopicID: [16]byte{7}, Index: 1}: 5}}
	if !reflect.DeepEqual(f.inForce.Deleted, want) {
		t.Fatalf("got %v", f.inForce.Deleted)
	}
}
