package workload

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"
)

const errorHeader = "scorestream.error."

// origin returns the place of the record that a dead letter says it came from.
func origin(letter *kgo.Record) string {
	return Header(letter, errorHeader+"topic") + "/" + Header(letter, errorHeader+"partition") + "@" + Header(letter, errorHeader+"offset")
}

// checkDeadLetters wants a faithful letter for every bad record, and none for anything else. Repeats are allowed.
func checkDeadLetters(bad, letters []*kgo.Record, allowOthers bool) error {
	// A list, since a recreated topic uses its offsets again.
	byPlace := map[string][]*kgo.Record{}
	for _, r := range bad {
		byPlace[place(r)] = append(byPlace[place(r)], r)
	}
	forwarded := map[*kgo.Record]bool{}
	for _, letter := range letters {
		candidates, reason := byPlace[origin(letter)], Header(letter, errorHeader+"reason")
		i := slices.IndexFunc(candidates, func(r *kgo.Record) bool { return unchanged(r, letter) })
		switch {
		case reason == "":
			return fmt.Errorf("the dead letter at %s gives no reason", place(letter))
		case i >= 0:
			forwarded[candidates[i]] = true
		case len(candidates) > 0:
			return fmt.Errorf("the dead letter for %s was changed:\nsent %s\ngot  %s", origin(letter), show(candidates[0]), show(letter))
		case !allowOthers:
			return fmt.Errorf("%s is a dead letter, but no bad record was sent there: %s", origin(letter), show(letter))
		}
	}
	for _, r := range bad {
		if !forwarded[r] {
			return fmt.Errorf("the bad record at %s has no dead letter: %s", place(r), show(r))
		}
	}
	return nil
}

func unchanged(r, letter *kgo.Record) bool {
	own := slices.DeleteFunc(slices.Clone(letter.Headers), func(h kgo.RecordHeader) bool {
		return strings.HasPrefix(h.Key, errorHeader)
	})
	return bytes.Equal(r.Key, letter.Key) && (r.Key == nil) == (letter.Key == nil) && bytes.Equal(r.Value, letter.Value) &&
		slices.EqualFunc(r.Headers, own, func(a, b kgo.RecordHeader) bool { return a.Key == b.Key && bytes.Equal(a.Value, b.Value) })
}

func show(r *kgo.Record) string {
	return fmt.Sprintf("key %q, value %.300q, headers %q", r.Key, r.Value, r.Headers)
}
