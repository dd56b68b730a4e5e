package consumer

import (
	"unsafe"

	"github.com/scorestream/scorestream/state"
)

// sorter lays inputs out by shard, each shard's in their order, and copies their
// ids and names side by side while the record is still in the processor's cache. Left where
// they are, strewn over megabytes of fetch, they cost more in cache misses than the merge does.
type sorter struct {
	shards [state.Shards]struct {
		inputs []state.Input
		// text is used again for the next batch, as the fetch's own memory is.
		text []byte
	}
}

func (s *sorter) add(in *state.Input) {
	shard := &s.shards[state.ShardOf(in.Key())]
	shard.inputs = append(shard.inputs, *in)
	e := &shard.inputs[len(shard.inputs)-1].Event
	for _, field := range [...]*string{&e.ID, &e.ViolationID, &e.Severity, &e.RuleID} {
		if start := len(shard.text); *field != "" {
			shard.text = append(shard.text, *field...)
			*field = unsafe.String(&shard.text[start], len(*field))
		}
	}
}

func (s *sorter) reset() {
	total := 0
	for n := range s.shards {
		total += len(s.shards[n].inputs)
	}
	for n := range s.shards {
		// Each shard in turn could otherwise come to keep room for a whole batch.
		shard := &s.shards[n]
		if total > 1000 && cap(shard.inputs) > total/2 && len(shard.inputs) < cap(shard.inputs)/8 {
			shard.inputs, shard.text = nil, nil
		}
		shard.inputs, shard.text = shard.inputs[:0], shard.text[:0]
	}
}
