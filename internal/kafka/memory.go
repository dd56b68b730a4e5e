package kafka

import (
	"github.com/scorestream/scorestream/internal/base/freelist"
	"github.com/scorestream/scorestream/schemas"
)

// memory is what the records of one fetch live in. Using it again spares the collector
// most of what the service would otherwise allocate.
type memory struct {
	body    []byte
	records []Record
	headers []schemas.Header
	home    freelist.List[memory]
}

// bodyOf returns room for a response. A nil memory allocates it.
func (m *memory) bodyOf(size int) []byte {
	if m == nil {
		return make([]byte, size)
	}
	if cap(m.body) < size {
		m.body = make([]byte, size+size/8)
	}
	return m.body[:size]
}

// recordsOf returns an empty slice with room for n records, apart from those given out before.
func (m *memory) recordsOf(n int) []Record {
	if m == nil {
		return make([]Record, 0, n)
	}
	return carve(&m.records, n)
}

// headersOf does the same for headers.
func (m *memory) headersOf(n int) []schemas.Header {
	if m == nil {
		return make([]schemas.Header, 0, n)
	}
	return carve(&m.headers, n)
}

// carve takes room from the end of a block, or of a larger one in its place.
func carve[T any](block *[]T, n int) []T {
	used := len(*block)
	if cap(*block)-used < n {
		*block, used = make([]T, 0, (used+n)*9/8), 0
	}
	*block = (*block)[:used+n]
	return (*block)[used : used : used+n]
}

func (m *memory) release() {
	clear(m.records)
	clear(m.headers)
	m.records, m.headers = m.records[:0], m.headers[:0]
	m.home.Put(m)
}

// Release lets a later fetch overwrite the chunks of one call of yield. It is optional, and
// nothing may refer to their bytes afterwards.
func Release(chunks []Chunk) {
	if len(chunks) > 0 && chunks[0].memory != nil {
		chunks[0].memory.release()
		clear(chunks)
	}
}
