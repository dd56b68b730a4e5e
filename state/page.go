package state

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// An entity's records are spread over pages by a hash of their id, so that reading one record
// reads one page, however many there are. A page is a Redis list of runs, and a write appends
// a run to each page that it changes. A later record supersedes an earlier one with its id.
//
// Pages are the leaves of a complete binary tree over the hashes, numbered as in a heap: n pages
// are the nodes from n up to 2n. To grow by a page is to split node n, which moves no other record.

const (
	// maxInline is the most bytes of records that live in the entity itself.
	maxInline = 2 << 10
	// pageBytes is the mean size of a page. Those that split next have up to twice as much.
	pageBytes = 48 << 10
	// runBytes is the size to which runs are cut, and so what it takes to read a record whose run is known.
	runBytes = 1 << 10
	// maxRuns is the length at which a page is written anew.
	maxRuns = 250
	// maxSplits bounds the work of one write.
	maxSplits = 256
	maxPages  = 1 << 24

	hashBits = 40
	// A run begins with a tag that is new with every write. A page whose last known run still
	// has its tag, at its place, has only grown since: every write was guarded, so a tag has one past.
	tagBytes = 8
)

func hashOf(packedID string) uint64 { return xxhash.Sum64String(packedID) >> (64 - hashBits) }

// pageOf returns the node that holds a hash, among so many pages.
func pageOf(hash uint64, pages int) int {
	depth := bits.Len(uint(pages))
	node := 1<<depth | int(hash>>(hashBits-depth))
	if node >= 2*pages {
		return node / 2
	}
	return node
}

// hashesOf returns the first hash below a node, and the first beyond it.
func hashesOf(node int) (from, to uint64) {
	depth := bits.Len(uint(node)) - 1
	from = uint64(node-1<<depth) << (hashBits - depth)
	return from, from + 1<<(hashBits-depth)
}

// record is a record with the hash of its id.
type record struct {
	hash      uint64
	id, value string
}

func (r *record) size() int { return len(r.id) + len(r.value) + 2 }

// orderBits leaves room below a hash for the number of the thing that has it.
const orderBits = 64 - hashBits

// orderByHash returns the numbers of n things in order of hash and id, and else as they are.
// It uses the memory of an earlier result again.
func orderByHash(room []uint64, n int, thing func(i int) *record) []uint64 {
	room = slices.Grow(room[:0], 3*n+1)[:3*n+1]
	order, keys := room[:n], room[n:2*n]
	for i := range keys {
		keys[i] = thing(i).hash<<orderBits | uint64(i)
	}
	sortEvenlySpread(order, keys, room[2*n:])
	for from := 0; from < n; {
		hash, to := order[from]>>orderBits, from
		for ; to < n && order[to]>>orderBits == hash; to++ {
			order[to] &= 1<<orderBits - 1
		}
		if to-from > 1 {
			slices.SortStableFunc(order[from:to], func(a, b uint64) int { return cmp.Compare(thing(int(a)).id, thing(int(b)).id) })
		}
		from = to
	}
	return order
}

// sortEvenlySpread deals keys into as many buckets, which leaves next to nothing to compare. ends is one longer than keys.
func sortEvenlySpread(into, keys, ends []uint64) {
	if len(keys) < 24 {
		slices.Sort(into[:copy(into, keys)])
		return
	}
	low := slices.Min(keys)
	shift := max(0, bits.Len64(slices.Max(keys)-low)-bits.Len(uint(len(keys)))+1)
	clear(ends)
	for _, key := range keys {
		ends[(key-low)>>shift+1]++
	}
	for i := 1; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	for _, key := range keys {
		end := &ends[(key-low)>>shift]
		into[*end] = key
		*end++
	}
	for i, from := 0, uint64(0); i < len(keys); i++ {
		if ends[i] > from+1 {
			slices.Sort(into[from:ends[i]])
		}
		from = ends[i]
	}
}

// appendRecords adds the records of a run or of an entity's inline part to a list.
func appendRecords(list []record, records string) ([]record, bool) {
	for records != "" {
		var r record
		if r.id, r.value, records = nextRecord(records); r.id == "" {
			return list, false
		}
		r.hash = hashOf(r.id)
		list = append(list, r)
	}
	return list, true
}

// latest returns the last record of each id, in order of hash. The next call overwrites them.
func (s *scratch) latest(records []record) []record {
	s.order = orderByHash(s.order, len(records), func(i int) *record { return &records[i] })
	kept := slices.Grow(s.kept[:0], len(records))
	for _, i := range s.order {
		if r, n := &records[i], len(kept); n > 0 && kept[n-1].hash == r.hash && kept[n-1].id == r.id {
			kept[n-1] = *r
		} else {
			kept = append(kept, *r)
		}
	}
	s.kept = kept
	return kept
}

// byPage calls visit with the records of each page, given records in order of hash.
func byPage(records []record, pages int, visit func(node int, records []record)) {
	for len(records) > 0 {
		node, n := pageOf(records[0].hash, pages), 1
		for _, end := hashesOf(node); n < len(records) && records[n].hash < end; {
			n++
		}
		visit(node, records[:n])
		records = records[n:]
	}
}

// encodeRuns returns the runs for some records, and the number of records in each.
func encodeRuns(records []record, tag string) (runs []string, lengths []int) {
	total := 0
	for i := range records {
		total += records[i].size()
	}
	limit := max(runBytes, total/(maxRuns/2))
	buffer := make([]byte, 0, total+total/64+(total/limit+1)*(tagBytes+checksumBytes))
	for len(records) > 0 {
		start, n := len(buffer), 0
		for buffer = append(buffer, tag...); n < len(records) && len(buffer)-start < limit; n++ {
			buffer = appendRecord(buffer, records[n].id, records[n].value)
		}
		buffer = appendChecksum(buffer, start)
		runs, lengths, records = append(runs, frozen(buffer[start:])), append(lengths, n), records[n:]
	}
	return runs, lengths
}

// soundRun reports whether a run is as it was written.
func soundRun(run string) bool {
	_, ok := intact(run)
	return ok && len(run) > tagBytes+checksumBytes
}

// recordsIn returns the records of a sound run.
func recordsIn(run string) string { return run[tagBytes : len(run)-checksumBytes] }
