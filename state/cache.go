package state

import (
	"cmp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

const (
	// entryOverhead is what a cached entity costs beyond its bytes.
	entryOverhead = 200
	// idleAfter is the age at which an entity goes before the runs of busier ones do.
	idleAfter = 30 * time.Second
	// waryRounds is how many rounds read their entities first, after a sign of another writer.
	waryRounds = 4
)

// Cache spares a writer the reading of what it wrote itself. It needs no coherence of its own: every
// write is guarded by the tokens of its entities, so a stale entry costs a conflict and nothing else.
// It holds only what was committed. It serves one call of Apply at a time.
type Cache struct {
	budget int64
	// writer stands in the tokens of the writes made with this cache.
	writer string
	used   atomic.Int64
	shards [Shards]shardCache
}

type shardCache struct {
	*Cache
	// paged holds the entities that have pages. The others cost little to read again and can be very many,
	// so they are kept apart, and forgotten all at once when smallBytes passes their share.
	paged, small map[string]*cached
	smallBytes   int64
	// held is what the shard last said.
	held bool
	wary int
}

// cached is an entity as Redis last held it. It is kept encoded, which gives the collector
// nothing to follow, and a round a copy that it may spoil.
type cached struct {
	field, blob, generation string
	// home is the map that holds it, or nil if it is not kept.
	home  *map[string]*cached
	pages map[int]*page
	// version rises whenever another writer has changed the entity, and so perhaps any page.
	version int
	used    int64
}

// NewCache returns an empty cache that keeps within a number of bytes.
func NewCache(budget int64) *Cache {
	c := &Cache{budget: budget, writer: writerOf(newToken(time.Now()))}
	for n := range c.shards {
		c.shards[n] = shardCache{Cache: c, paged: map[string]*cached{}, small: map[string]*cached{}}
	}
	return c
}

func (c *Cache) full() bool { return c.used.Load() > c.budget }

// entry finds or adds an entity. A change gets an entry that is not kept: it is large, and seldom written twice in a row.
func (c *shardCache) entry(kind schemas.Kind, field string) *cached {
	if kind == schemas.Change {
		return &cached{}
	}
	entry := cmp.Or(c.paged[field], c.small[field])
	if entry == nil {
		entry = &cached{field: field, home: &c.small}
		c.small[field] = entry
		c.charge(entry, entry.size())
	}
	return entry
}

func (entry *cached) size() int { return entryOverhead + len(entry.field) + len(entry.blob) }

func (c *shardCache) charge(entry *cached, bytes int) {
	if entry.home == &c.small {
		c.smallBytes += int64(bytes)
	}
	if entry.home != nil {
		c.used.Add(int64(bytes))
	}
}

func (c *shardCache) setBlob(entry *cached, blob string) {
	c.charge(entry, len(blob)-len(entry.blob))
	entry.blob = blob
}

// keep puts a page in the cache, or counts it anew.
func (c *shardCache) keep(entry *cached, node int, p *page) {
	if entry.pages == nil {
		delete(c.small, entry.field)
		c.smallBytes -= int64(entry.size())
		c.paged[entry.field], entry.home, entry.pages = entry, &c.paged, map[int]*page{}
	}
	if entry.pages[node] != p {
		c.drop(entry, node)
		entry.pages[node], p.charged = p, 0
	}
	size := p.size()
	c.used.Add(int64(size - p.charged))
	p.charged, p.version = size, entry.version
}

func (c *Cache) drop(entry *cached, node int) {
	if p := entry.pages[node]; p != nil {
		c.used.Add(int64(-p.charged))
		delete(entry.pages, node)
	}
}

func (c *Cache) dropPages(entry *cached) {
	for node := range entry.pages {
		c.drop(entry, node)
	}
}

func (c *Cache) dropRuns(p *page) {
	p.dropRuns()
	size := p.size()
	c.used.Add(int64(size - p.charged))
	p.charged = size
}

// trim gives up, until there is room: idle entities, then runs, which an index can find again, then the rest.
func (c *Cache) trim() {
	for n := range c.shards {
		if s := &c.shards[n]; s.smallBytes > c.budget/4/Shards {
			c.used.Add(-s.smallBytes)
			clear(s.small)
			s.smallBytes = 0
		}
	}
	if !c.full() {
		return
	}
	type aged struct {
		used  int64
		entry *cached
		shard *shardCache
	}
	var all []aged
	for n := range c.shards {
		for _, entry := range c.shards[n].paged {
			all = append(all, aged{entry.used, entry, &c.shards[n]})
		}
	}
	slices.SortFunc(all, func(a, b aged) int { return cmp.Compare(a.used, b.used) })
	roomy := func() bool { return c.used.Load() <= c.budget*7/8 }
	evict := func(a aged) {
		c.dropPages(a.entry)
		c.used.Add(int64(-a.entry.size()))
		delete(a.shard.paged, a.entry.field)
	}
	for idle := time.Now().Add(-idleAfter).UnixNano(); len(all) > 0 && all[0].used < idle && !roomy(); all = all[1:] {
		evict(all[0])
	}
	for _, a := range all {
		for _, p := range a.entry.pages {
			if !roomy() {
				c.dropRuns(p)
			}
		}
	}
	for _, a := range all {
		// An index costs a page to read again, so no more of them go than must.
		for node := range a.entry.pages {
			if c.full() {
				c.drop(a.entry, node)
			}
		}
		if len(a.entry.pages) == 0 && !roomy() {
			evict(a)
		}
	}
}
