package state

import (
	"context"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"
)

// pagesAtOnce bounds the memory of one read of pages.
const pagesAtOnce = 128

// visit is a round's business with one page of a member, or with its inline records.
type visit struct {
	*member
	// node is 0 for the inline records.
	node int
	// page is nil until it is known to be current.
	page *page
	// facts bear on the page, and changed are the records that they change. Both are in order of hash.
	facts   []fact
	changed []record
	// whole says that the visit needs all the page's runs.
	whole bool
	// touched keeps the compiler from dropping the loads of prefetch.
	touched int
}

// planVisits shares sorted facts out among the entity's pages.
func (m *member) planVisits(facts []fact) []*visit {
	for len(facts) > 0 {
		v := &visit{member: m, facts: facts}
		if pages := m.entity.pages; pages > 0 {
			v.node = pageOf(facts[0].hash, pages)
			_, end := hashesOf(v.node)
			n, _ := slices.BinarySearchFunc(facts, end, func(f fact, end uint64) int { return int(bit(f.hash >= end, 2)) - 1 })
			v.facts = facts[:n]
		}
		m.visits, facts = append(m.visits, v), facts[len(v.facts):]
	}
	return m.visits
}

// merge folds the facts into their records.
func (v *visit) merge() error {
	e := v.entity
	v.prefetch()
	for facts := v.facts; len(facts) > 0; {
		var stored string
		n := sameRecord(facts)
		if v.node == 0 {
			stored = findRecord(e.inline, facts[0].id)
		} else {
			stored = v.page.find(&facts[0].record)
		}
		value, err := v.fold(stored, facts[:n])
		if err != nil {
			return v.check(err)
		}
		if value != "" {
			v.changed = append(v.changed, record{facts[0].hash, facts[0].id, value})
			if e.size += int64(len(value) - len(stored)); stored == "" {
				e.size += int64(len(facts[0].id) + 2)
			}
		}
		facts = facts[n:]
	}
	return nil
}

// prefetch touches what the merge will read, in the order of hashes and so all over memory.
// Here the processor waits for many of these loads at once, and there it would wait for each.
func (v *visit) prefetch() {
	sum := 0
	for i := range v.facts {
		f := &v.facts[i]
		event := &f.input.Event
		sum += len(event.Type) + int(event.Time) + len(event.Title) + int(f.id[0]) + int(f.input.Offset)
		if len(event.Severity) > 0 {
			sum += int(event.Severity[0])
		}
	}
	v.touched = sum
}

// records returns the latest of all the records of a whole visit, with the changed ones. The round's next call overwrites them.
func (v *visit) records() ([]record, error) {
	all, ok := appendRecords(v.unsorted[:0], v.entity.inline)
	for i := 0; v.node != 0 && i < len(v.page.runs) && ok; i++ {
		all, ok = appendRecords(all, recordsIn(v.page.runs[i]))
	}
	if !ok {
		return nil, &damageError{v.key}
	}
	all = append(all, v.changed...)
	v.unsorted = all
	return v.latest(all), nil
}

// runRange is a range of a page's runs to read. to is -1 for all that follow.
type runRange struct {
	*visit
	from, to int
	reply    reply[[]string]
}

// lacks appends the ranges that must be read before the visit can be made.
func (v *visit) lacks(ranges []runRange) []runRange {
	if v.node == 0 {
		return ranges
	}
	if v.page == nil {
		known := v.cached.pages[v.node]
		switch {
		case known == nil || (known.version != v.cached.version && len(known.ends) == 0):
			return append(ranges, runRange{visit: v, to: -1})
		case known.version != v.cached.version:
			return append(ranges, runRange{visit: v, from: len(known.ends) - 1, to: -1})
		}
		v.page = known
	}
	if !v.page.dropped {
		return ranges
	}
	var wanted []int
	if missing := v.page.firstMissing(); missing < 0 {
		v.page.dropped = false
		return ranges
	} else if v.whole {
		return append(ranges, runRange{visit: v, from: missing, to: len(v.page.ends) - 1})
	}
	for i := range v.facts {
		wanted = v.page.candidates(wanted, v.facts[i].hash)
	}
	slices.Sort(wanted)
	for _, run := range wanted {
		if n := len(ranges); v.page.run(run) != "" {
			continue
		} else if n > 0 && ranges[n-1].visit == v && run <= ranges[n-1].to+2 {
			ranges[n-1].to = run
		} else {
			ranges = append(ranges, runRange{visit: v, from: run, to: run})
		}
	}
	return ranges
}

// visit reads what each visit lacks, and then calls work with it.
func (r *round) visit(ctx context.Context, visits []*visit, work func(*visit) error) error {
	for len(visits) > 0 {
		var waiting []*visit
		var ranges []runRange
		for ; len(visits) > 0 && len(waiting) < pagesAtOnce; visits = visits[1:] {
			v, before := visits[0], len(ranges)
			if ranges = v.lacks(ranges); len(ranges) > before {
				waiting = append(waiting, v)
			} else if err := work(v); err != nil {
				return err
			}
		}
		for len(ranges) > 0 {
			if err := r.readRuns(ctx, ranges); err != nil {
				return err
			}
			ranges = ranges[:0]
			for _, v := range waiting {
				ranges = v.lacks(ranges)
			}
		}
		for _, v := range waiting {
			if err := work(v); err != nil {
				return err
			}
			r.makeRoom(v)
		}
	}
	return nil
}

// makeRoom keeps of a page that was read only what the cache has room for. Were it to push
// others out, a scan that is larger than the cache would never find a page there.
func (r *round) makeRoom(v *visit) {
	if r.cache.full() && v.cached.pages[v.node] == v.page {
		r.cache.dropRuns(v.page)
	}
	if r.cache.used.Load() > r.cache.budget+pagesAtOnce*2*pageBytes {
		r.cache.drop(v.cached, v.node)
		v.page.dropRuns()
	}
}

// readRuns reads at one instant with the entities, whose tokens say whether the runs are theirs.
func (r *round) readRuns(ctx context.Context, ranges []runRange) error {
	var members []*member
	var fields []string
	pipe := redisOf(r.client).TxPipeline()
	for i := range ranges {
		v := &ranges[i]
		if len(members) == 0 || members[len(members)-1] != v.member {
			members, fields = append(members, v.member), append(fields, v.field)
		}
		v.reply = pipe.LRange(ctx, r.page(v.stored.generation, v.node), int64(v.from), int64(v.to))
	}
	blobs := pipe.HMGet(ctx, r.entities, fields...)
	if _, err := pipe.Exec(ctx); err != nil {
		if i := slices.IndexFunc(ranges, func(v runRange) bool { return redis.HasErrorPrefix(v.reply.Err(), "WRONGTYPE") }); i >= 0 {
			return &damageError{ranges[i].key}
		}
		return r.whyAborted(ctx, err)
	}
	for i, m := range members {
		if !strings.HasPrefix(text(blobs.Val()[i]), m.stored.token) {
			return errConflict
		}
	}
	for i := range ranges {
		if v := &ranges[i]; !r.takeRuns(v, v.reply.Val()) {
			r.cache.drop(v.cached, v.node)
			return &damageError{v.key}
		}
	}
	return nil
}

// takeRuns reports whether the runs are sound.
func (r *round) takeRuns(v *runRange, runs []string) bool {
	if slices.ContainsFunc(runs, func(run string) bool { return !soundRun(run) }) {
		return false
	}
	if v.page != nil {
		for i, run := range runs {
			v.page.setRun(v.from+i, run)
		}
		if v.cached.pages[v.node] == v.page {
			r.cache.keep(v.cached, v.node, v.page)
		}
		return len(runs) == v.to-v.from+1
	}
	p := &page{}
	if known := v.cached.pages[v.node]; known != nil && len(known.ends) > 0 {
		if len(runs) == 0 || runs[0][:tagBytes] != known.lastTag { // The page was written anew, or Redis was rolled back.
			r.cache.drop(v.cached, v.node)
			return true
		}
		p, runs = known, runs[1:]
	}
	var records []record
	for _, run := range runs {
		var ok bool
		if records, ok = appendRecords(records[:0], recordsIn(run)); !ok {
			return false
		}
		if len(p.ends) == 0 {
			p.reserve(len(records) * len(runs))
		}
		p.addRun(run, records)
	}
	p.noteTag(runs)
	v.page = p
	r.cache.keep(v.cached, v.node, p)
	return true
}

// whyAborted finds the cause of a failed read. Redis gives it as each command is queued,
// but the client keeps only the refusal at the end.
func (r *round) whyAborted(ctx context.Context, err error) error {
	if redis.HasErrorPrefix(err, "EXECABORT") {
		if cause := redisOf(r.client).HIncrBy(ctx, r.meta, "epoch", 0).Err(); cause != nil {
			return writeError(cause)
		}
	}
	return readError(err)
}

// wholeVisits returns visits to all the runs of some of a member's pages, with the changes that it has for them.
func (m *member) wholeVisits(from, to int) []*visit {
	if m.entity.pages == 0 && len(m.visits) > 0 {
		return m.visits
	}
	visits := make([]*visit, to-from)
	for _, v := range m.visits {
		if v.node >= from && v.node < to {
			visits[v.node-from] = v
		}
	}
	for i := range visits {
		if visits[i] == nil {
			visits[i] = &visit{member: m, node: from + i}
		}
		visits[i].whole = true
	}
	return visits
}

// allRecords returns a function that passes over all of a member's records, as the round leaves them.
func (r *round) allRecords(ctx context.Context, m *member) func(func([]record)) error {
	pages := m.entity.pages
	visits := m.wholeVisits(pages, max(2*pages, 1))
	var only []record
	return func(each func([]record)) error {
		if only != nil {
			each(only)
			return nil
		}
		return r.visit(ctx, visits, func(v *visit) error {
			records, err := v.records()
			if each(records); len(visits) == 1 {
				only = records
			}
			return err
		})
	}
}
