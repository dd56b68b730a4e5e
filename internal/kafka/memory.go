package kafka

import "github.com/scorestream/scorestream/internal/base/freelist"

// memory is what the records of one fetch live in. Using it again spares the collector
// most of what the service would otherwise allocate.
type memory struct {
	body    []byte
	records []Record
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
	used := len(m.records)
	if cap(m.records)-used < n {
		m.records, used = make([]Record, 0, (used+n)*9/8), 0
	}
	m.records = m.records[:used+n]
	return m.records[used : used : used+n]
}

func (m *memory) release() {
	clear(m.records)
	m.records = m.records[:0]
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
