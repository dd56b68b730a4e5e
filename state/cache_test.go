package state

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

// bulky returns detections of new violations whose titles make a few of them fill a page.
func bulky(from, to int) (inputs []Input) {
	for i := from; i < to; i++ {
		in := detect(int64(i), "s", fmt.Sprint("v", i))
		in.Event.Title = strings.Repeat("t", 250)
		inputs = append(inputs, in)
	}
	return inputs
}

// mixedStream spreads over scans that stay inline, that come to one page, and that split.
func mixedStream(random *rand.Rand, n int) []Input {
	inputs := randomStream(random, n)
	for i := range inputs {
		e := &inputs[i].Event
		e.ID = []string{"s", "s", "s", "s", neighbour(0), fmt.Sprint("small", random.IntN(30))}[random.IntN(6)]
		if e.Status = schemas.Status(random.IntN(6)); e.Status == schemas.RiskAccepted {
			e.Until, e.HasUntil = random.Int64N(20)-10, random.IntN(2) == 0
		}
		if e.Type == schemas.ViolationDetected {
			e.Title = strings.Repeat("t", random.IntN(256))
		} else {
			e.Note = strings.Repeat("n", random.IntN(600))
		}
	}
	return inputs
}

// expectRecount compares every entity that the inputs name, with all its violations.
func (p *process) expectRecount(inputs []Input) {
	p.t.Helper()
	checked := map[schemas.Key]bool{}
	for _, in := range inputs {
		if key := in.Key(); !checked[key] {
			if checked[key] = true; p.compare(p.stored(key), inputs) != "" {
				p.t.Fatalf("%s: %s", key, p.compare(p.stored(key), inputs))
			}
		}
	}
}

func TestWritersWithCachesOfAnySizeEndInTheRecount(t *testing.T) {
	for seed, budget := range []int64{0, 20 << 10, 200 << 10, 8 << 20} {
		random, first := rand.New(rand.NewPCG(uint64(seed), 2)), newProcess(t)
		writers, stream := []*process{first, first, first, first.peer()}, mixedStream(random, 3000)
		first.cache, writers[3].cache = NewCache(budget), NewCache(budget)
		for rest := slices.Clone(stream); len(rest) > 0; {
			n, p := min(len(rest), 1+random.IntN(200)), writers[random.IntN(len(writers))]
			if p.apply(rest[:n]...); p.cache.used.Load() > budget+budget/4 {
				t.Fatalf("a cache of %d bytes holds %d", budget, p.cache.used.Load())
			}
			rest = rest[n:]
		}
		if first.expectRecount(stream); first.entity("s").pages < 4 {
			t.Errorf("the scan has only %d pages", first.entity("s").pages)
		}
	}
}

// A caches a run. Redis rolls back, and C writes another run in its place, and one more.
// Were A to read only what follows the runs that it knows, it would miss the first of C's.
func TestCachedPageIsReadAgainWhenItsLastRunWasReplaced(t *testing.T) {
	a := newProcess(t)
	a.apply(bulky(0, 20)...)
	c, rollBack := a.peer(), a.snapshot()
	lost := []Input{detect(100, "s", "lost")}
	_, err := a.Apply(t.Context(), &Batch{InForce: defaults, Inputs: pointers(lost), Cache: a.cache})
	must.Succeed(t, err)
	rollBack()
	c.apply(detect(20, "s", "in its place"))
	c.apply(detect(21, "s", "after it"))
	a.apply(detect(20, "s", "in its place"), dismiss(0, "s", "lost"))
	a.expectCounts("s", 22, 0)
}

func TestMergeThatWasNotCommittedStaysOutOfTheCache(t *testing.T) {
	p := newProcess(t)
	p.apply(bulky(0, 20)...)
	p.tap.aroundWrite(0, func(func() error) error { return fmt.Errorf("the connection broke") })
	if _, err := p.try(detect(20, "s", "x")); err == nil {
		t.Fatal("the write did not fail")
	}
	p.apply(detect(20, "s", "x"))
	p.expectRecount(append(bulky(0, 20), detect(20, "s", "x")))
}

func (p *process) bytesMoved(inputs ...Input) int64 {
	p.tap.bytes.Store(0)
	p.apply(inputs...)
	return p.tap.bytes.Load()
}

func TestWhatAnEventMovesIsBoundedInAScanOfAnySize(t *testing.T) {
	for _, size := range []int{400, 12_000} {
		owner := newProcess(t)
		owner.apply(bulky(0, size)...)
		if warm := owner.bytesMoved(dismiss(0, "s", "v1")); warm > 4<<10 {
			t.Errorf("a review moves %d bytes in a cached scan of %d", warm, size)
		}
		other := owner.peer()
		if cold := other.bytesMoved(dismiss(1, "s", "v2")); cold > 3*pageBytes {
			t.Errorf("a review moves %d bytes in a cold scan of %d", cold, size)
		}
		if after := owner.bytesMoved(dismiss(2, "s", "v2")); after > 16<<10 {
			t.Errorf("after another writer, a review moves %d bytes in a scan of %d", after, size)
		}
		for _, page := range owner.cache.shards[ShardOf(scanKey("s"))].paged["scan/s"].pages {
			owner.cache.dropRuns(page)
		}
		if indexed := owner.bytesMoved(dismiss(3, "s", "v2")); indexed > 16<<10 {
			t.Errorf("with only the index cached, a review moves %d bytes in a scan of %d", indexed, size)
		}
		owner.expectCounts("s", int64(size-2), 2)
	}
}

func TestSupersededRecordsDoNotPileUp(t *testing.T) {
	p := newProcess(t)
	for pass := range 20 {
		inputs := bulky(0, 100)
		for i := range inputs {
			inputs[i].Offset, inputs[i].Event.Time = int64(100*pass+i), int64(pass)
		}
		p.apply(inputs...)
	}
	e := p.entity("s")
	if stored := strings.Join(redisOf(p.client).LRange(t.Context(), p.shardOf(e.Key).page(e.generation, 1), 0, -1).Val(), ""); e.pages != 1 || int64(len(stored)) > 4*e.size {
		t.Errorf("%d pages hold %d bytes for %d that are current", e.pages, len(stored), e.size)
	}
}

func TestNoCommandHasMoreArgumentsThanHostedServicesTake(t *testing.T) {
	p := newProcess(t)
	var inputs []Input
	for i := range 5000 {
		rule, small := detect(int64(2*i), "s", fmt.Sprint(i)), detect(int64(2*i+1), fmt.Sprint("small", i), "v")
		rule.Event.RuleID = fmt.Sprint("rule", i)
		inputs = append(inputs, rule, small, inTarget(small, fmt.Sprintf("a/b/c/%d/x", i%1000)))
	}
	p.apply(inputs...)
	if p.expectCounts("s", 5000, 0); p.tap.mostArgs > 3999 {
		t.Errorf("the longest command has %d arguments", p.tap.mostArgs)
	}
}

func TestLargeChangesAreReadAFewAtATime(t *testing.T) {
	p := newProcess(t)
	large := `{"text":"` + strings.Repeat("x", maxChangeBytes/2-20) + `"}`
	var keys []schemas.Key
	var updates []Input
	for i := range 4 * roundBytes / maxChangeBytes {
		event := schemas.Event{Type: schemas.ChangeRequestUpdated, ID: neighbour(i), Fields: large, Survey: large}
		p.apply(Input{Partition: &detections, Offset: int64(i), Event: event})
		event.Fields, event.Survey, event.Time = `{"impact":"high"}`, "", 1
		keys, updates = append(keys, schemas.Key{Kind: schemas.Change, ID: event.ID}), append(updates, Input{Partition: &reviews, Offset: int64(i), Event: event})
	}
	loaded := 0
	must.Succeed(t, p.Load(t.Context(), keys, func(e *Entity, _ bool) { loaded += int(bit(e.Change.Survey.JSON == large, 1)) }))
	if scores := p.apply(updates...).Scores; loaded != len(keys) || len(scores) != len(keys) {
		t.Errorf("of %d changes, %d were loaded and %d scored again", len(keys), loaded, len(scores))
	}
	if p.tap.mostBytes > roundBytes*9/8 {
		t.Errorf("one command moved %d bytes", p.tap.mostBytes)
	}
}

func TestSortingEvenlySpreadKeysAlsoSortsOthers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := range 300 {
		keys, into := make([]uint64, n), make([]uint64, n)
		for i := range keys {
			keys[i] = random.Uint64() >> []int{0, 60, random.IntN(64)}[n%3]
		}
		if sortEvenlySpread(into, keys, make([]uint64, n+1)); !slices.Equal(into, slices.Sorted(slices.Values(keys))) {
			t.Fatalf("%v became %v", keys, into)
		}
	}
}
