package state

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"

	"github.com/scorestream/scorestream/schemas"
)

// listedScan is a scan with one critical violation, so its rows alone give its score.
type listedScan struct {
	id   string
	rows int64
}

func (s listedScan) grade() string {
	switch {
	case s.rows < 2:
		return "critical"
	case s.rows < 5:
		return "warning"
	case s.rows < 50:
		return "good"
	}
	return unscored
}

func (p *process) addScans(n int) (worstFirst []listedScan) {
	random, inputs := rand.New(rand.NewPCG(7, 7)), make([]Input, n)
	for i := range inputs {
		s := listedScan{fmt.Sprint([]string{"Scan-", "é/", "\x00(", "+"}[i%4], i), 1 + random.Int64N(50)}
		inputs[i] = detect(int64(i), s.id, "v")
		inputs[i].Event.Rows, inputs[i].Event.HasRows = s.rows, s.grade() != unscored
		worstFirst = append(worstFirst, s)
	}
	p.apply(inputs...)
	slices.SortFunc(worstFirst, func(a, b listedScan) int { return cmp.Or(cmp.Compare(a.rows, b.rows), cmp.Compare(a.id, b.id)) })
	return worstFirst
}

func (p *process) listAll(q Query) (ids []string, totals map[string]int64) {
	for {
		page, err := p.List(p.t.Context(), q)
		must.Succeed(p.t, err)
		if len(page.Entities) > q.Limit {
			p.t.Fatalf("a page has %d entities, and the limit is %d", len(page.Entities), q.Limit)
		}
		for _, e := range page.Entities {
			ids = append(ids, e.Key.ID)
		}
		if q.After = page.Next; q.After == "" {
			return ids, page.Totals
		}
	}
}

func TestListIsWorstFirstWhateverThePagesAndFilters(t *testing.T) {
	p := newProcess(t)
	scans, totals := p.addScans(300), map[string]int64{}
	for _, s := range scans {
		totals[s.grade()]++
	}
	for _, q := range []Query{
		{Limit: 7}, {Limit: 300}, {Limit: 500}, {Limit: 1, Grade: "critical"}, {Limit: 9, Grade: "warning"}, {Limit: 50, Grade: unscored},
		{Limit: 5, Search: "sCAN-1"}, {Limit: 20, Search: "É/", Grade: "good"}, {Limit: 5, Search: "nowhere"},
	} {
		var want []string
		for _, s := range scans {
			if (q.Grade == "" || s.grade() == q.Grade) && strings.Contains(strings.ToLower(s.id), strings.ToLower(q.Search)) {
				want = append(want, s.id)
			}
		}
		q.Kind = schemas.Scan
		if got, gotTotals := p.listAll(q); !slices.Equal(got, want) || !maps.Equal(gotTotals, totals) {
			t.Errorf("%+v gives\n%q %v, want\n%q %v", q, got, gotTotals, want, totals)
		}
	}
	if changes, _ := p.listAll(Query{Kind: schemas.Change, Limit: 5}); len(changes) > 0 {
		t.Errorf("scans are listed as changes: %q", changes)
	}
}

func TestSearchGoesOnWhereOneShardHasMoreThanAPage(t *testing.T) {
	p := newProcess(t)
	var inputs []Input
	var want []string
	for i := 0; len(inputs) < 2*searchPage+100; i++ {
		if id := fmt.Sprintf("s%06d", i); ShardOf(scanKey(id)) == 3 || i%200 == 0 {
			if inputs = append(inputs, detect(int64(i), id, "v")); strings.Contains(id, "00") {
				want = append(want, id)
			}
		}
	}
	p.apply(inputs...)
	if got, _ := p.listAll(Query{Kind: schemas.Scan, Search: "00", Limit: 400}); !slices.Equal(got, want) {
		t.Errorf("found %d scans, want %d in order", len(got), len(want))
	}
}

func TestListNamesWhatIsDamagedAndIsRefusedAfterALoss(t *testing.T) {
	p := newProcess(t)
	worst := scanKey(p.addScans(40)[0].id)
	sh, q := p.shardOf(worst), Query{Kind: schemas.Scan, Limit: 5}
	must.Succeed(t, redisOf(p.client).HSet(t.Context(), sh.entities, worst.String(), "garbage").Err())
	for _, listed := range []int{4, 5} { // Once it is set aside, it leaves the index.
		if page, err := p.List(t.Context(), q); err != nil || len(page.Entities) != listed || !slices.Equal(page.SetAside, []schemas.Key{worst}) {
			t.Errorf("with the worst scan damaged, List gives %+v, %v", page, err)
		}
		_, err := p.SetAsideDamaged(t.Context(), p.inForce)
		must.Succeed(t, err)
	}
	must.Succeed(t, redisOf(p.client).Del(t.Context(), sh.meta, sh.entities, sh.index).Err())
	if _, err := p.List(t.Context(), q); !errors.Is(err, ErrHeld) {
		t.Errorf("with a shard lost, List gives %v", err)
	}
}

func TestScoreThatMovedAfterTheIndexWasReadIsListedByItsNewPlace(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "a", "v"), detect(1, "b", "v"), dismiss(0, "a", "v"))
	// These are the members that a read of the index would have met before the review.
	stale := Rating{Score: new(schemas.Points(100)), Grade: "critical"}.listing(schemas.Scan) + "a"
	must.Succeed(t, redisOf(p.client).Do(t.Context(), "ZADD", p.shardOf(scanKey("a")).index, 0, stale).Err())
	if got, _ := p.listAll(Query{Kind: schemas.Scan, Limit: 5}); !slices.Equal(got, []string{"b", "a"}) {
		t.Errorf("the list is %q", got)
	}
	if got, _ := p.listAll(Query{Kind: schemas.Scan, Grade: "critical", Limit: 5}); len(got) > 0 {
		t.Errorf("a good scan is listed as critical: %q", got)
	}
}
