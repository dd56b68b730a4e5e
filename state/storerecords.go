package state

import (
	"context"
	"encoding/hex"
	"math/rand/v2"
	"strconv"
)

// storeRecords adds the changed records to the write. It appends them where it can, and writes
// anew the pages that split or that hold too much that is superseded.
func (r *round) storeRecords(ctx context.Context) error {
	var rewrites []*visit
	for i := range r.members {
		m := &r.members[i]
		if m.emptied {
			r.txn.discard(m)
		}
		if len(m.visits) == 0 || !m.dirty {
			continue
		}
		e := m.entity
		if e.pages == 0 {
			if err := r.storeInline(m.visits[0]); err != nil {
				return err
			}
			continue
		}
		m.wantedPages = min(max(m.wantedPages, e.pages, pagesFor(e.size)), e.pages+maxSplits)
		if m.wantedPages > e.pages {
			rewrites = append(rewrites, m.wholeVisits(e.pages, min(m.wantedPages, 2*e.pages))...)
		}
		for _, v := range m.visits {
			switch {
			case v.node < m.wantedPages, len(v.changed) == 0:
			case v.page.wasteful(v.changed):
				v.whole, rewrites = true, append(rewrites, v)
			default:
				r.appendRuns(v)
			}
		}
	}
	if err := r.visit(ctx, rewrites, r.rewrite); err != nil {
		return err
	}
	for _, v := range rewrites {
		v.entity.pages = v.wantedPages
	}
	return nil
}

func pagesFor(size int64) int { return int(min((size+pageBytes-1)/pageBytes, maxPages)) }

func (r *round) storeInline(v *visit) error {
	e := v.entity
	size, inline, records := len(e.inline), e.inline, v.changed
	for i := range records {
		size += records[i].size()
	}
	if size > maxInline || v.wantedPages > 0 {
		var err error
		if records, err = v.records(); err != nil {
			return err
		}
		// Room is left, or a scan at the limit would be sorted for every event.
		if inline = ""; e.size > maxInline*3/4 || v.wantedPages > 0 {
			e.pages, e.inline = max(v.wantedPages, pagesFor(e.size)), ""
			r.txn.changed(v.member, 1, "")
			r.writePages(v.member, 1, e.pages, records)
			return nil
		}
	}
	buffer := append(v.room(), inline...)
	for i := range records {
		buffer = appendRecord(buffer, records[i].id, records[i].value)
	}
	e.inline = v.encoded(buffer)
	return nil
}

// generation returns the name under which the entity's pages and rule counts are kept, giving it one if need be.
func (m *member) generation() string {
	if m.entity.generation == "" {
		var name [8]byte
		for i := range name {
			name[i] = byte(rand.Uint32())
		}
		m.entity.generation = hex.EncodeToString(name[:])
	}
	return m.entity.generation
}

func (r *round) appendRuns(v *visit) {
	tag, p := r.txn.tag(), v.page
	runs, lengths := encodeRuns(v.changed, tag)
	r.txn.commands.add("RPUSH", r.page(v.entity.generation, v.node), runs...)
	r.txn.changed(v.member, v.node, tag+strconv.Itoa(len(p.ends)))
	v.committed = append(v.committed, func() {
		if v.cached.pages[v.node] == p {
			p.addRuns(runs, lengths, v.changed)
			r.cache.keep(v.cached, v.node, p)
		}
	})
}

func (r *round) rewrite(v *visit) error {
	records, err := v.records()
	if err != nil {
		return err
	}
	if len(v.changed) > 0 {
		r.txn.changed(v.member, v.node, "")
	}
	freed := 0
	for _, run := range v.page.runs {
		freed += len(recordsIn(run))
	}
	for i := range records {
		freed -= records[i].size()
	}
	r.txn.increment(r.meta, "freed", int64(max(0, freed)))
	r.txn.commands.add("UNLINK", r.page(v.entity.generation, v.node))
	v.committed = append(v.committed, func() { r.cache.drop(v.cached, v.node) })
	r.writePages(v.member, v.node, v.wantedPages, records)
	return nil
}

// writePages fills the pages at or below a node, none of which exists.
func (r *round) writePages(m *member, top, pages int, records []record) {
	written := map[int]*page{}
	byPage(records, pages, func(node int, records []record) {
		runs, lengths := encodeRuns(records, r.txn.tag())
		r.txn.commands.add("RPUSH", r.page(m.generation(), node), runs...)
		written[node] = &page{}
		written[node].addRuns(runs, lengths, records)
	})
	m.generation()
	m.committed = append(m.committed, func() {
		for hash, end := hashesOf(top); hash < end; {
			node := pageOf(hash, pages)
			if _, hash = hashesOf(node); written[node] == nil {
				written[node] = &page{}
			}
			r.cache.keep(m.cached, node, written[node])
		}
	})
}
