package state

import (
	"bytes"
	"slices"
)

// page is what a process knows of one page: which run holds each record, and perhaps the runs too.
// The index takes a fifteenth of the memory of the runs, and alone shows of 49 in 50 new violations that they are new.
type page struct {
	// high and low are the last two bytes of each record's hash, in the order of the page. They
	// lie apart so that a search can pass over one of them at the speed of bytes.IndexByte.
	high, low []byte
	// ends has, for each run, the number of records up to its end.
	ends    []int32
	lastTag string
	// runs are those in memory. The others are empty, or beyond its end.
	runs []string
	// dropped says that some runs may not be in memory.
	dropped bool
	// superseded is about how many of the first counted records have a later one.
	superseded, counted int
	// version is that of the cached entity with which the page was last known to be current.
	version int
	// runBytes is the size of the runs in memory, and charged what the cache counts for the page.
	runBytes, charged int
}

// reserve makes room for more records.
func (p *page) reserve(more int) {
	if n := len(p.high) + more; n > cap(p.high) {
		n += n / 8
		room := make([]byte, 2*n)
		p.high, p.low = append(room[:0:n], p.high...), append(room[n:n], p.low...)
	}
}

// run returns a run, or "" if it is not in memory.
func (p *page) run(i int) string {
	if i >= len(p.runs) {
		return ""
	}
	return p.runs[i]
}

func (p *page) setRun(i int, run string) {
	p.runs = append(p.runs, make([]string, len(p.ends)-len(p.runs))...)
	p.runBytes += len(run) - len(p.runs[i])
	p.runs[i] = run
}

// firstMissing returns the number of the first run that is not in memory, or -1.
func (p *page) firstMissing() int {
	if i := slices.Index(p.runs, ""); i >= 0 || len(p.runs) == len(p.ends) {
		return i
	}
	return len(p.runs)
}

// addRun appends a run, whose records are given.
func (p *page) addRun(run string, records []record) {
	p.reserve(len(records))
	for i := range records {
		p.high, p.low = append(p.high, byte(records[i].hash>>8)), append(p.low, byte(records[i].hash))
	}
	p.ends = append(p.ends, int32(len(p.high)))
	p.setRun(len(p.ends)-1, run)
}

// addRuns appends what encodeRuns made of some records.
func (p *page) addRuns(runs []string, lengths []int, records []record) {
	p.reserve(len(records))
	for i, run := range runs {
		p.addRun(run, records[:lengths[i]])
		records = records[lengths[i]:]
	}
	p.noteTag(runs)
}

// noteTag keeps the tag of the last of some runs that were added.
func (p *page) noteTag(runs []string) {
	if len(runs) > 0 {
		p.lastTag = string([]byte(runs[len(runs)-1][:tagBytes]))
	}
}

// candidates appends the numbers of the runs that may hold a record with some hash, in order.
func (p *page) candidates(runs []int, hash uint64) []int {
	for at := 0; ; at++ {
		skip := bytes.IndexByte(p.high[at:], byte(hash>>8))
		if skip < 0 {
			return runs
		}
		if at += skip; p.low[at] == byte(hash) {
			run, _ := slices.BinarySearch(p.ends, int32(at)+1)
			runs = append(runs, run)
		}
	}
}

// find returns the value of a record, or "". The runs that may hold it must be in memory.
func (p *page) find(r *record) (value string) {
	var room [8]int
	runs := p.candidates(room[:0], r.hash)
	for i := len(runs) - 1; i >= 0 && value == ""; i-- {
		value = findRecord(recordsIn(p.runs[runs[i]]), r.id)
	}
	return value
}

// wasteful reports whether the page should be written anew, rather than take more records.
func (p *page) wasteful(more []record) bool {
	size := 0
	for i := range more {
		size += more[i].size()
	}
	if len(p.high) > p.counted+p.counted/8+32 {
		p.countSuperseded()
	}
	return len(p.ends)+size/runBytes >= maxRuns || p.superseded > p.counted/3+32
}

func (p *page) countSuperseded() {
	var seen [1 << 16 / 64]uint64
	p.superseded, p.counted = 0, len(p.high)
	for i, high := range p.high {
		n := uint(high)<<8 | uint(p.low[i])
		p.superseded += int(seen[n/64] >> (n % 64) & 1)
		seen[n/64] |= 1 << (n % 64)
	}
}

func (p *page) dropRuns() { p.runs, p.runBytes, p.dropped = nil, 0, true }

func (p *page) size() int {
	return 208 + 2*cap(p.high) + 4*cap(p.ends) + 16*cap(p.runs) + p.runBytes*9/8
}
