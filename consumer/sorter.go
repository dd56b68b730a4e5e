package consumer

import (
	"strings"

	"github.com/scorestream/scorestream/state"
)

// maxTextBlock is the size that a shard's blocks of text grow to.
const maxTextBlock = 32 << 10

// sorter lays inputs out by shard, each shard's in their order, and copies their
// ids and names side by side while the record is still in the processor's cache. Left where
// they are, strewn over megabytes of fetch, they cost more in cache misses than the merge does.
type sorter struct {
	shards [state.Shards]struct {
		inputs []state.Input
		text   strings.Builder
	}
}

func (s *sorter) add(in *state.Input) {
	e := &in.Event
	shard := &s.shards[state.ShardOf(in.Key())]
	text := &shard.text
	if size := len(e.ID) + len(e.ViolationID) + len(e.Severity) + len(e.RuleID); text.Cap()-text.Len() < size {
		grown := min(max(4*text.Cap(), 2*size), maxTextBlock)
		text.Reset()
		text.Grow(grown)
	}
	keep := func(field string) string {
		start := text.Len()
		text.WriteString(field)
		return text.String()[start:]
	}
	e.ID, e.ViolationID, e.Severity, e.RuleID = keep(e.ID), keep(e.ViolationID), keep(e.Severity), keep(e.RuleID)
	shard.inputs = append(shard.inputs, *in)
}

func (s *sorter) reset() {
	total := 0
	for n := range s.shards {
		total += len(s.shards[n].inputs)
	}
	for n := range s.shards {
		// Each shard in turn could otherwise come to keep room for a whole batch.
		inputs := &s.shards[n].inputs
		if clear(*inputs); total > 1000 && cap(*inputs) > total/2 && len(*inputs) < cap(*inputs)/4 {
			*inputs = nil
		}
		*inputs = (*inputs)[:0]
	}
}
