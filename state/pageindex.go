package state

import "slices"

// page is what a process knows of one page: which run holds each record, and perhaps the runs too.
// The index takes a sixth of the memory of the runs, and alone shows that a violation is new.
type page struct {
	// runs has an empty string for each run that is not in memory.
	runs []string
	// dropped says that some runs may not be in memory.
	dropped bool
	lastTag string
	// slots is an open-addressed table. A slot holds part of a record's hash, and 1 + the number of its run.
	slots               []uint32
	records, superseded int
	// version is that of the cached entity with which the page was last known to be current.
	version int
	// runBytes is the size of the runs in memory, and charged what the cache counts for the page.
	runBytes, charged int
}

const (
	runNumberBits   = 10
	fingerprintBits = 32 - runNumberBits
)

func fingerprint(hash uint64) uint32 { return uint32(hash) << runNumberBits }

func (p *page) home(slot uint32) int {
	return int(uint64(slot>>runNumberBits) * uint64(len(p.slots)) >> fingerprintBits)
}

// reserve makes room for more records.
func (p *page) reserve(more int) {
	n := p.records + more
	if n*8 < len(p.slots)*7 {
		return
	}
	old := p.slots
	p.slots = make([]uint32, n*8/5+8)
	for _, slot := range old {
		if slot != 0 {
			p.place(slot)
		}
	}
}

// place reports whether the table already had a record with the same fingerprint.
func (p *page) place(slot uint32) (again bool) {
	i := p.home(slot)
	for p.slots[i] != 0 {
		again = again || (p.slots[i]^slot)>>runNumberBits == 0
		if i++; i == len(p.slots) {
			i = 0
		}
	}
	p.slots[i] = slot
	return again
}

// addRun appends a run, whose records are given.
func (p *page) addRun(run string, records []record) {
	p.runs, p.runBytes = append(p.runs, run), p.runBytes+len(run)
	p.lastTag = string([]byte(run[:tagBytes]))
	p.reserve(len(records))
	for i := range records {
		if p.place(fingerprint(records[i].hash) | uint32(len(p.runs))) {
			p.superseded++
		}
	}
	p.records += len(records)
}

// addRuns appends what encodeRuns made of some records.
func (p *page) addRuns(runs []string, lengths []int, records []record) {
	p.reserve(len(records))
	for i, run := range runs {
		p.addRun(run, records[:lengths[i]])
		records = records[lengths[i]:]
	}
}

// candidates appends the numbers of the runs that may hold a record with some hash, in order.
func (p *page) candidates(runs []int, hash uint64) []int {
	if len(p.slots) == 0 {
		return runs
	}
	wanted, before := fingerprint(hash), len(runs)
	for i := p.home(wanted); p.slots[i] != 0; {
		if (p.slots[i]^wanted)>>runNumberBits == 0 {
			runs = append(runs, int(p.slots[i]&(1<<runNumberBits-1))-1)
		}
		if i++; i == len(p.slots) {
			i = 0
		}
	}
	if len(runs) > before+1 {
		slices.Sort(runs[before:])
	}
	return runs
}

// find returns the value of a record, or "". It reports false if it needs a run that is not in memory.
func (p *page) find(r *record) (value string, ok bool) {
	var room [8]int
	runs := p.candidates(room[:0], r.hash)
	for i := len(runs) - 1; i >= 0 && value == ""; i-- {
		if p.runs[runs[i]] == "" {
			return "", false
		}
		value = findRecord(recordsIn(p.runs[runs[i]]), r.id)
	}
	return value, true
}

// wasteful reports whether the page should be written anew, rather than take more records.
func (p *page) wasteful(more []record) bool {
	bytes := 0
	for i := range more {
		bytes += more[i].size()
	}
	return len(p.runs)+bytes/runBytes >= maxRuns || p.superseded > p.records/3+32
}

func (p *page) dropRuns() {
	clear(p.runs)
	p.runBytes, p.dropped = 0, true
}

func (p *page) size() int { return 176 + 16*cap(p.runs) + 4*len(p.slots) + p.runBytes*9/8 }
