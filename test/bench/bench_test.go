package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

func scoreRecord(key, data string, second int64) *kgo.Record {
	return &kgo.Record{Key: []byte(key), Value: []byte(`{"data":{` + data + `}}`), Timestamp: time.Unix(second, 0)}
}

func TestTimingEndsWhenTheLastKeyTurnsRightForGood(t *testing.T) {
	right, wrong := `"compliance_score":98.33,"total_rows_scanned":1000`, `"compliance_score":98.32,"total_rows_scanned":1000`
	scores := newLedger(map[string]outcome{"a": {Points: 9833, Rows: 1000}, "b": {Points: -1, Rows: -1}})
	for i, step := range []struct {
		key, data string
		settled   int64 // 0 while some score is missing or wrong
	}{
		{"a", right, 0},
		{"b", `"compliance_score":null`, 2},
		{"a", wrong, 0},
		{"a", right, 4},
		{"a", right + `,"revision":2`, 4},
		{"a", wrong + `,"revision":1`, 4},
	} {
		if err := scores.add(scoreRecord(step.key, step.data, int64(i+1))); err != nil {
			t.Fatal(err)
		}
		at, err := scores.settled()
		if (err == nil) != (step.settled != 0) || err == nil && at.Unix() != step.settled {
			t.Errorf("after record %d: settled at %d with error %v, want %d", i+1, at.Unix(), err, step.settled)
		}
	}
	if err := scores.add(scoreRecord("c", right, 9)); err == nil {
		t.Error("a score for an unknown key was accepted")
	}
}

func TestDelaysRunFromTheScheduledSendToTheFirstScoreThatIncludesTheEvent(t *testing.T) {
	s := newSchedule(&options{Rate: 1000, Window: time.Second, Runs: 1}, 0)
	s.start = time.Unix(100, 0)
	const p = primers
	events := append(make([]scanEvent, p),
		scanEvent{sequence: p, rows: 5},
		scanEvent{sequence: p + 1, rows: 12},
		scanEvent{sequence: p + 2, review: true},
		scanEvent{sequence: p, rows: 5},
		scanEvent{sequence: p + 4, rows: 13},
		scanEvent{sequence: p + 5, rows: 14})
	received := arrivals{}
	for i, rows := range []string{"null", "12", "5", "13"} {
		received.add(scoreRecord(scanKey(0), `"total_rows_scanned":`+rows, 0), time.Duration(i)*10*time.Millisecond)
	}
	delays, err := received.delays(events, &s, p, p+5)
	if want := []float64{10, 9, 26}; err != nil || !slices.Equal(delays, want) {
		t.Errorf("delays are %v with error %v, want %v", delays, err, want)
	}
	if _, err := received.delays(events, &s, p, p+6); err == nil {
		t.Error("an event that no score includes went unnoticed")
	}
}

func TestCPUIsCountedUpToTheEndOfTheRun(t *testing.T) {
	samples := []sample{
		{time.Unix(10, 0), usage{5, 1, 20, 1}},
		{time.Unix(12, 0), usage{7, 2, 20, 2}},
		{time.Unix(14, 0), usage{9, 4, 21, 2}},
	}
	for second, want := range map[int64]usage{11: {1, 0.5, 0, 0.5}, 13: {3, 2, 0.5, 1}, 14: {4, 3, 1, 1}, 99: {4, 3, 1, 1}} {
		if got := usageUntil(samples, time.Unix(second, 0)); got != want {
			t.Errorf("until %d: %+v, want %+v", second, got, want)
		}
	}
}

func TestMediansAndPercentiles(t *testing.T) {
	r := newResults()
	for _, step := range []struct{ add, median float64 }{{9, 9}, {1, 5}, {2, 2}, {4, 3}} {
		r.add(key{}, step.add)
		if got := r.median(key{}); got != step.median {
			t.Errorf("the median of %v is %v, want %v", r.values[key{}], got, step.median)
		}
	}
	var values []float64
	for v := 250.0; v > 0; v-- {
		values = append(values, v)
	}
	for percent, want := range map[int]float64{50: 125, 99: 248, 100: 250} {
		if got := percentile(values, percent); got != want {
			t.Errorf("p%d of 1 to 250 is %v, want %v", percent, got, want)
		}
	}
	if !math.IsNaN(percentile(nil, 50)) || !math.IsNaN(r.median(key{who: ours})) {
		t.Error("no values gave a figure")
	}
}

func TestTargetsAreJudgedAgainstTheirOwnYardstick(t *testing.T) {
	b := &bench{options: &options{SmallCache: 1}, results: newResults()}
	expect := func(row string) {
		t.Helper()
		var report strings.Builder
		if b.report(&report); !strings.Contains(report.String(), row) {
			t.Errorf("no row %q in:\n%s", row, &report)
		}
	}
	b.add(key{"a", ours, rate}, 150)
	b.add(key{"a", streamsMemory, rate}, 50)
	expect("(a), to Flink | 1.5× or more | - | not measured")
	b.add(key{"a", flink, rate}, 100)
	expect("(a), to Flink | 1.5× or more | 1.50× | met")
	b.add(key{"a", flink, rate}, 140)
	expect("(a), to Flink | 1.5× or more | 1.25× | **missed**")

	b.add(key{"a", flink, totalCPU}, 10)
	b.add(key{"a", ours, cpu}, 4)
	expect("and the snapshot, to Flink | 0.5× or less | - | not measured")
	b.add(key{"a", ours, totalCPU}, 6)
	expect("and the snapshot, to Flink | 0.5× or less | 0.60× | **missed**")

	b.add(key{rollup, ours, delay}, 100)
	b.add(key{rollup, ours, delay}, 1100)
	expect("100,000 targets or more | 1 s or less | - | not measured")
	b.Events = 2_000_000
	expect("100,000 targets or more | 1 s or less | 1100.0 ms | **missed**")

	b.add(key{who: release, figure: servicePeak}, 400e6)
	b.add(key{who: ours, figure: servicePeak}, 100e6)
	expect("under 300 MB | 100 MB | met")

	b.add(key{oversize, ours, rate}, 2)
	b.add(key{oversize, release, rate}, 1)
	b.add(key{oversize, ours, stored}, 9<<20)
	expect("the cache or more, to the release | 1× or more | - | not measured")
	b.add(key{oversize, ours, stored}, 11<<20)
	expect("the cache or more, to the release | 1× or more | 2.00× | met")

	b.add(key{coldSmall, ours, bytesRead}, 100)
	b.add(key{coldLarge, ours, bytesRead}, 1000)
	expect("ten times larger | 2× or less | 10.00× | **missed**")
}

func TestTheReleaseRunsWhereNoPeerDoes(t *testing.T) {
	all, two := &options{Contenders: []string{ours, release, flink}}, &options{Contenders: []string{ours, release}}
	got := fmt.Sprint(all.entrants(true), all.entrants(false), two.entrants(true))
	if want := "[scorestream flink] [scorestream release] [scorestream release]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
