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
		blocks [][]state.Input
		// text is used again for the next batch, as the fetch's own memory is.
		text []byte
	}
	// spare blocks serve any shard, so that the memory follows the size of a batch however that is spread.
	spare [][]state.Input
}

const inputsPerBlock = 112 // 32 KiB

func (s *sorter) add(in *state.Input) {
	shard := &s.shards[state.ShardOf(in.Key())]
	if n := len(shard.blocks); n == 0 || len(shard.blocks[n-1]) == inputsPerBlock {
		shard.blocks = append(shard.blocks, s.emptyBlock())
	}
	block := &shard.blocks[len(shard.blocks)-1]
	*block = append(*block, *in)
	e := &(*block)[len(*block)-1].Event
	for _, field := range [...]*string{&e.ID, &e.ViolationID, &e.Severity, &e.RuleID} {
		if start := len(shard.text); *field != "" {
			shard.text = append(shard.text, *field...)
			*field = unsafe.String(&shard.text[start], len(*field))
		}
	}
}

func (s *sorter) emptyBlock() (block []state.Input) {
	last := len(s.spare) - 1
	if last < 0 {
		return make([]state.Input, 0, inputsPerBlock)
	}
	block, s.spare = s.spare[last][:0], s.spare[:last]
	return block
}

// appendShard adds a shard's inputs to a list.
func (s *sorter) appendShard(list []*state.Input, n int) []*state.Input {
	for _, block := range s.shards[n].blocks {
		for i := range block {
			list = append(list, &block[i])
		}
	}
	return list
}

func (s *sorter) reset() {
	for n := range s.shards {
		shard := &s.shards[n]
		if cap(shard.text) > 256<<10 && len(shard.text) < cap(shard.text)/8 {
			shard.text = nil // Each shard in turn could otherwise come to keep room for a whole batch.
		}
		s.spare = append(s.spare, shard.blocks...)
		shard.blocks, shard.text = shard.blocks[:0], shard.text[:0]
	}
}
