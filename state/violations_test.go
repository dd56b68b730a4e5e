package state

import (
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func (p *process) addViolations(from, to int, rules int) {
	var inputs []Input
	for i := from; i < to; i++ {
		in := detect(int64(i), "s", fmt.Sprint("v:", i))
		in.Event.RuleID = fmt.Sprint("r", i%rules)
		inputs = append(inputs, in)
	}
	p.apply(inputs...)
}

// timesListed pages through the scan's violations, and calls between after each page.
func (p *process) timesListed(limit int, match func(*Entity, *Violation) bool, between func()) map[string]int {
	met := map[string]int{}
	for after := ""; ; between() {
		_, found, next, err := p.Violations(p.t.Context(), scanKey("s"), after, limit, match)
		must.Succeed(p.t, err)
		if len(found) > limit || (len(found) < limit && next != "") {
			p.t.Fatalf("a page before the last has %d violations, and the limit is %d", len(found), limit)
		}
		for _, v := range found {
			met[v.ID]++
		}
		if after = next; after == "" {
			return met
		}
	}
}

func TestEachViolationOfAQuietScanIsListedOnce(t *testing.T) {
	p := newProcess(t)
	const n = 4017
	p.addViolations(0, n, 100)
	p.apply(dismiss(0, "s", "not detected yet"))
	all, ofRule := map[string]int{}, map[string]int{}
	for i := range n {
		if all[fmt.Sprint("v:", i)] = 1; i%100 == 99 {
			ofRule[fmt.Sprint("v:", i)] = 1
		}
	}
	for _, limit := range []int{397, 1000, n} {
		if got := p.timesListed(limit, func(*Entity, *Violation) bool { return true }, func() {}); !maps.Equal(got, all) {
			t.Errorf("pages of %d do not give each of %d violations once: %d are met", limit, n, len(got))
		}
	}
	if got := p.timesListed(9, func(_ *Entity, v *Violation) bool { return v.RuleID == "r99" }, func() {}); !maps.Equal(got, ofRule) {
		t.Errorf("the violations of one rule are %v, want %v", got, ofRule)
	}
}

func TestNoViolationIsMissedWhileItsScanGrows(t *testing.T) {
	for _, start := range []int{100, 1000, 3000} { // These begin inline, in one page and in several.
		p := newProcess(t)
		p.addViolations(0, start, 3)
		size := start
		met := p.timesListed(80, func(*Entity, *Violation) bool { return true }, func() {
			if size < start+6000 {
				p.addViolations(size, size+1500, 3)
				size += 1500
			}
		})
		for i := range start {
			if n := met[fmt.Sprint("v:", i)]; n != 1 {
				t.Fatalf("violation %d of %d came %d times", i, start, n)
			}
		}
	}
}

func TestDetailCountsEveryRuleAndFindsViolationsByID(t *testing.T) {
	p := newProcess(t)
	const rules = rulePage + 1000
	p.addViolations(0, rules+10, rules)
	p.apply(dismiss(0, "s", "v:20"), dismiss(1, "s", "v:5000"), dismiss(2, "s", "not detected yet"))
	ids := []string{"not detected yet", "unknown"}
	for i := range maxArgs + 5 {
		ids = append(ids, fmt.Sprint("v:", i))
	}
	d, err := p.Detail(t.Context(), scanKey("s"), ids)
	must.Succeed(t, err)
	want, got := map[string]int64{}, map[string]int64{}
	for i := range rules + 10 {
		if i != 20 && i != 5000 {
			want[fmt.Sprint("r", i%rules)]++
		}
	}
	for _, c := range d.Rules {
		got[c.Rule] += c.Count
	}
	if !maps.Equal(got, want) || d.TooManyRules {
		t.Errorf("the counts of %d rules differ from the %d wanted", len(got), len(want))
	}
	if len(d.Violations) != maxArgs+5 {
		t.Fatalf("%d violations are found, want %d", len(d.Violations), maxArgs+5)
	}
	for i, v := range d.Violations {
		if v.ID != fmt.Sprint("v:", i) || v.RuleID != fmt.Sprint("r", i) || v.Counted() != (i != 20) {
			t.Fatalf("violation %d is %+v", i, v)
		}
	}
}

func TestCountsByRuleFromTwoInstantsAreNotJoined(t *testing.T) {
	p := newProcess(t)
	p.addViolations(0, 100, 100)
	d, err := p.Lookup(t.Context(), scanKey("s"), nil)
	must.Succeed(t, err)
	p.apply(dismiss(0, "s", "v:99"))
	unfinishedPage := []any{"1", []any{}}
	if err := p.shardOf(d.Key).readRules(t.Context(), d, unfinishedPage); !errors.Is(err, errTooBusy) {
		t.Errorf("after a write between two pages, the error is %v", err)
	}
}

func TestViolationsOfAnUnknownOrLostScanAreRefused(t *testing.T) {
	p := newProcess(t)
	expect := func(want error) {
		t.Helper()
		_, _, _, listErr := p.Violations(t.Context(), scanKey("s"), "", 1, func(*Entity, *Violation) bool { return true })
		if _, err := p.Detail(t.Context(), scanKey("s"), nil); !errors.Is(err, want) || !errors.Is(listErr, want) {
			t.Errorf("the errors are %v and %v, want %v", listErr, err, want)
		}
	}
	expect(ErrNotFound)
	p.addViolations(0, 3, 1)
	p.flush()
	expect(ErrHeld)
}
