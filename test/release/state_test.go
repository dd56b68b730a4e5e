package release_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// What a program can use of state without a store. Shards is an untyped constant, so it fits any number's type.
var (
	_ [state.Shards]byte          = [16]byte{}
	_ uint8                       = state.Shards
	_ func(schemas.Key) int       = state.ShardOf
	_ func(schemas.Kind) []string = state.Grades
)

func TestStateKeepsItsShardsAndGrades(t *testing.T) {
	for kind, grades := range map[schemas.Kind][]string{
		schemas.Scan:   {"critical", "warning", "good", "unscored"},
		schemas.Change: {"Very High", "High", "Medium", "Low", "unscored"},
	} {
		if got := state.Grades(kind); !slices.Equal(got, grades) {
			t.Errorf("the grades of a %s are %q, want %q", kind, got, grades)
		}
		// The last hex digit of each id's XXH64.
		for id, shard := range map[string]int{"a": 0xb, "as": 0x9, "asd": 0x3, "asdf": 0xe} {
			if got := state.ShardOf(schemas.Key{Kind: kind, ID: id}); got != shard {
				t.Errorf("%s %q is in shard %d, want %d", kind, id, got, shard)
			}
		}
	}
}

func TestStateKeepsItsErrorsApart(t *testing.T) {
	all := []error{state.ErrLost, state.ErrSuperseded, state.ErrHeld, state.ErrNotFound}
	for i, err := range all {
		for j, other := range all {
			if errors.Is(err, other) != (i == j) {
				t.Errorf("errors.Is(%q, %q) is %t", err, other, i != j)
			}
		}
	}
}
